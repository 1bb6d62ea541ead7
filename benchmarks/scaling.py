"""Collocation's time and peak memory against ε and against the number of variables."""

import numpy as np

import hamshoot as hs
from benchmarks.measure import best_of, fresh, table, timed
from benchmarks.problems import peer
from tests.reference import EXAMPLES


def kinked(name: str, epsilon: float) -> float:
    problem = hs.load_problem(EXAMPLES / f"{name}.toml").replace(epsilon=epsilon)
    return best_of(lambda: hs.solve(problem))[0][0]


def chain(variables: int) -> list[float]:
    """A row of coupled pendulums: our seconds, and those of solve_bvp."""
    names = [f"y{i}" for i in range(variables // 2)]
    sides = zip(["0", *names], names, [*names[1:], "0"], strict=False)
    equations = [f"{y}'' = 10*(2*{y} - {left} - {right}) + 20*sin({y})" for left, y, right in sides]
    ends = {"start": dict.fromkeys(names, 0), "end": dict.fromkeys(names, 2)}
    problem = hs.from_equations(equations, interval=[0, 1], **ends)
    calls = [lambda: hs.solve(problem), *([peer(problem)] if variables <= 40 else [])]
    return [*(seconds for seconds, _ in best_of(*calls)), np.nan][:2]


def rod(n: int) -> list[float]:
    """Cooling a rod from one end: the seconds from its statement to its result, and the cost."""
    a = (n + 1) ** 2 * (np.eye(n, k=1) - 2 * np.eye(n) + np.eye(n, k=-1))
    b = (n + 1) ** 2 * np.eye(n)[0]

    def solved() -> hs.Solution:
        details = {"cost": lambda t, x, u: u**2 / 10 + np.mean(x**2), "start": np.ones(n)}
        return hs.solve(
            hs.from_control(
                lambda t, x, u: a @ x + b * u, {"u": "free"}, interval=[0, 1], **details
            )
        )

    seconds, solution = timed(solved)
    return [seconds, solution.cost]


def main() -> None:
    def cell(name: str, epsilon: float) -> str:
        seconds, _, megabytes = fresh("scaling", "kinked", name, epsilon)
        return f"{1e3 * seconds:.2g} ms, {megabytes:.0f} MB"

    names, epsilons = ("swimmer", "varying_flow"), (1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 0)
    table(["ε", *names], [[f"{e:g}", *(cell(name, e) for name in names)] for e in epsilons])
    rows = []
    for variables in (4, 40, 200):
        (seconds, peer_seconds), _, megabytes = fresh("scaling", "chain", variables)
        rows.append([variables, 1e3 * seconds, peer_seconds / seconds, megabytes])
    table(["variables", "ms", "speed over solve_bvp", "peak MB, with solve_bvp's"], rows)
    rows = []
    for n, riccati in {8: 0.03624957779888, 30: 0.03489424450347}.items():
        (seconds, cost), _, megabytes = fresh("scaling", "rod", n)
        rows.append([n, seconds, abs(cost / riccati - 1), megabytes])
    table(["states of the rod", "s, in a new process", "error in the cost", "peak MB"], rows)


if __name__ == "__main__":
    main()
