"""Success, error and time on public problems with no guess, beside solve_bvp.

solve_bvp gets analytic Jacobians, tol 1e-8, up to 10⁵ nodes and a straight line between the
boundary values. Where that fails it is continued by halves or doublings from an easy parameter.
"""

import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy
from scipy.integrate import solve_bvp

from benchmarks.measure import table, timed
from hamiltonian import Problem, SolverError, from_equations, load_problem
from hamiltonian.integration.backends import get_backend
from shooting import solve
from shooting.methods.guess import profile

ROOT = Path(__file__).parents[1]
Curve = Callable[[np.ndarray], np.ndarray]  # times to one row per variable


class Case(NamedTuple):
    name: str
    problem: Problem
    error: Callable[[Curve], float]


def cases() -> Iterator[Case]:
    for row in json.loads((ROOT / "tests/data/cash.json").read_text())["problems"]:
        exact = sympy.lambdify(sympy.symbols("t eps"), row["exact"], "mpmath")
        for eps in (1e-4,) if row["id"] == 17 else (1e-2, 1e-4):
            ends = {"start": {"y": row["ya"]}, "end": {"y": row["yb"]}}
            equations = {"y": "yp", "yp": row["ypp"]}
            problem = from_equations(
                equations, interval=row["interval"], parameters={"eps": eps}, **ends
            )
            t = problem.clock.time((1 - np.cos(np.linspace(0, np.pi, 1001))) / 2)
            y = np.array([float(exact(mpmath.mpf(time), mpmath.mpf(eps))) for time in t])
            yield Case(
                f"Cash {row['id']}, {eps:g}", problem, lambda f, t=t, y=y: abs(f(t)[0] - y).max()
            )

    def start(index: int, value: float) -> Callable[[Curve], float]:
        return lambda path: abs(path(np.zeros(1))[index, 0] / value - 1)

    troesch, fuel = (
        load_problem(ROOT / f"examples/{name}.toml") for name in ("troesch", "minimum_fuel")
    )
    for k, slope in ((5, 0.045750461406318740), (20, 1.6487731827804036e-8)):
        yield Case(f"Troesch, {k}", troesch.replace(k=k), start(1, slope))
    for eps, p1 in ((0.01, 4.472210489978), (1e-4, 4.472135962453)):
        yield Case(f"minimum fuel, {eps:g}", fuel.replace(epsilon=eps), start(2, p1))
    ends = {"start": {"y": 0}, "end": {"y": 0}, "parameters": {"k": 1}}
    bratu = from_equations({"y": "z", "z": "-k*exp(y)"}, interval=[0, 1], **ends)
    yield Case("Bratu, 1", bratu, start(1, 0.549352728775271))
    ends = {"start": {"x": 1.5}, "end": {"x": 1}, "parameters": {"T": 1e4}}
    hypersensitive = from_equations({"x": "u - x", "u": "x + u"}, interval=[0, "T"], **ends)
    yield Case("hypersensitive, 10⁴", hypersensitive, start(1, 1.5 * (1 - math.sqrt(2))))


def by_hamshoot(problem: Problem, backend: str) -> Curve | None:
    try:
        solution = solve(problem, backend=backend)
    except SolverError:
        return None
    return lambda t: np.array(list(solution(t).values()))


def collocation(problem: Problem, s: np.ndarray, guess: np.ndarray) -> Any:
    model, values, n = problem.model, problem.values, len(problem.variables)
    field = model.formulas(*model.system.field)
    jacobian = model.formulas(*(f.diff(y) for f in model.system.field for y in model.variables))

    def slopes(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, last = (
            model.start.by_state(a.tolist(), values),
            model.end.by_state(b.tolist(), values),
        )
        return np.vstack([first, 0 * last]), np.vstack([0 * first, last])

    with np.errstate(all="ignore"):
        return solve_bvp(
            lambda t, y: field(t, y, values),
            lambda a, b: np.array(
                model.start.miss(a.tolist(), values) + model.end.miss(b.tolist(), values)
            ),
            problem.clock.time(s),
            guess,
            fun_jac=lambda t, y: jacobian(t, y, values).reshape(n, n, -1),
            bc_jac=slopes,
            tol=1e-8,
            max_nodes=100_000,
        )


def by_collocation(problem: Problem, continued: bool) -> Curve | None:
    ((name, value),) = problem.parameters.items()
    steps = math.ceil(abs(math.log2(value))) + 1
    s, guess = np.linspace(0, 1, 101), None
    for each in np.geomspace(1, value, steps) if continued else [value]:
        easier = problem.replace(**{name: each})
        result = collocation(easier, s, profile(easier).states(s) if guess is None else guess)
        if not result.success:
            return None
        t = np.append(result.x[: -1 : 1 + len(result.x) // 400], result.x[-1])
        s, guess = easier.clock.reading(t), result.sol(t)
    return result.sol


def main() -> None:
    backends = list(dict.fromkeys([get_backend("auto").name, "scipy"]))
    rows = []
    for name, problem, error in cases():
        runs = []
        for backend in backends:
            first = timed(by_hamshoot, problem, backend)
            runs.append(first if first[0] > 3 else timed(by_hamshoot, problem, backend))
        by_collocation(problem.replace(**dict.fromkeys(problem.parameters, 1)), False)  # warms up
        direct = timed(by_collocation, problem, False)
        runs.append(direct if direct[1] else timed(by_collocation, problem, True))
        cells = [
            f"{1e3 * seconds:,.0f} ms, {error(path):.0e}" if path else "fails"
            for seconds, path in runs
        ]
        note = " (continued)" if runs[-1][1] and not direct[1] else ""
        ratio = runs[-1][0] / runs[0][0] if runs[0][1] and runs[-1][1] else ""
        rows.append([name, *cells[:-1], cells[-1] + note, ratio])
    table(["problem", *backends, "solve_bvp", f"speed of {backends[0]} over solve_bvp"], rows)


if __name__ == "__main__":
    main()
