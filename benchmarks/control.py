"""Optimal control beside CasADi with IPOPT, on the problems of control.json and constrained.json.

CasADi gets direct multiple shooting on 200 intervals with Runge-Kutta 4. Unlike hamshoot, it is
told the final time to within a fifth, the guesses and scales that the files list, and roughly where
to look for each switch. Both times run from the statement to the result.
"""

import json
import re
import statistics
import sys
from typing import Any

import casadi
import numpy as np
import sympy

import hamshoot as hs
from benchmarks.corpus.control import constrained
from benchmarks.measure import table, timed
from tests.controls import CONTROLS, stated
from tests.reference import DATA

INTERVALS = 200
CONSTRAINED = json.loads((DATA / "constrained.json").read_text())["problems"]
_FUNCTIONS = {name: getattr(casadi, name) for name in ("sin", "cos", "exp", "sqrt", "log")}


def direct(row: dict[str, Any], final_time: float) -> tuple[float, np.ndarray, np.ndarray] | None:
    """The cost, the intervals' edges, and the controls on each."""
    states, controls, opti = list(row["dynamics"]), list(row["controls"]), casadi.Opti()
    n, m, shares = len(states), len(controls), np.linspace(0, 1, INTERVALS + 1)
    symbols = {name: sympy.Symbol(name) for name in (*states, *controls, "size", "t")}

    def formula(text: Any, x: Any, u: Any = np.zeros(m + 1), t: Any = 0) -> Any:  # noqa: B008
        """The last control stands for |u|, which a direct method needs as a slack variable."""
        text = str(text).replace("abs(u)", "size").replace("sqrt(u1**2 + u2**2 + u3**2)", "size")
        if "ball" in row:  # a throttle times a unit vector
            text = re.sub(r"u(\d)", r"(size*u\1)", text)
        expression = sympy.sympify(text, symbols | row["parameters"] | {"T": symbols["t"]})
        function = sympy.lambdify(list(symbols.values()), expression, [_FUNCTIONS])
        return function(*(x[i, :] for i in range(n)), *(u[i] for i in range(m + 1)), t)

    def guess(name: str) -> np.ndarray:
        if name in row.get("guess", {}):
            return (
                sympy.lambdify("S", sympy.sympify(row["guess"][name], {"S": sympy.Symbol("S")}))(
                    shares
                )
                + 0 * shares
            )
        first = row["start"].get(name, row["end"].get(name, 0))
        last = row["end"].get(name, first)
        return np.linspace(first, first if isinstance(last, str) else last, len(shares))

    x, u, t, h = map(casadi.SX.sym, "xuth", (n + 1, m + 1, 1, 1))
    rates = [formula(f, x, u, t) for f in (*row["dynamics"].values(), row["running_cost"])]
    f = casadi.Function("f", [x, u, t], [casadi.vertcat(*rates)])
    k1 = f(x, u, t)
    k2 = f(x + h / 2 * k1, u, t + h / 2)
    k3 = f(x + h / 2 * k2, u, t + h / 2)
    k4 = f(x + h * k3, u, t + h)
    step = casadi.Function("step", [x, u, t, h], [x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)])

    lines = np.array([*map(guess, states), 0 * shares])
    scales = [
        row.get("scale", {}).get(name, max(1, abs(line).max()))
        for name, line in zip([*states, ""], lines, strict=True)
    ]
    scaled, us, end = opti.variable(*lines.shape), opti.variable(m + 1, INTERVALS), final_time
    xs = casadi.diag(scales) @ scaled
    opti.set_initial(scaled, (lines.T / scales).T)
    if row["interval"][1] == "T":
        stretch = opti.variable()
        opti.subject_to(stretch >= 1e-3)
        opti.set_initial(stretch, 1)
        end = 1.2 * final_time * stretch
    ahead = step.map(INTERVALS)(xs[:, :-1], us, end * shares[None, :-1], end / INTERVALS)
    opti.subject_to(scaled[:, 1:] == casadi.diag(1 / np.array(scales)) @ ahead)
    opti.subject_to(xs[n, 0] == 0)
    for k, which in ((0, "start"), (-1, "end")):
        for name, value in row[which].items():
            opti.subject_to(xs[states.index(name), k] == formula(value, xs[:, k]))
        for text in row.get(f"{which}_constraints", ()):
            opti.subject_to(formula(excess(text), xs[:, k], t=end) <= 0)
    for text in row["constraints"]:
        along = casadi.Function("c", [x, u, t], [formula(excess(text), x, u, t)]).map(INTERVALS)
        opti.subject_to(along(xs[:, 1:], us, end * shares[None, 1:]) <= 0)
    for i, (name, bounds) in enumerate(row["controls"].items()):
        opti.set_initial(us[i, :], guess(name)[1:])
        if bounds and "ball" not in row:
            opti.subject_to(opti.bounded(bounds[0], us[i, :], bounds[1]))
    if "ball" in row:
        opti.subject_to([casadi.sum1(us[:m, :] ** 2) == 1, opti.bounded(0, us[m, :], 1)])
        opti.set_initial(us, 0.5)
    elif "abs" in row["running_cost"]:
        opti.subject_to([us[m, :] >= us[0, :], us[m, :] >= -us[0, :]])
    else:
        opti.subject_to(us[m, :] == 0)
    opti.minimize(xs[n, -1] + formula(row["end_cost"], xs[:, -1], t=end))
    options = {"print_level": 0, "sb": "yes", "tol": 1e-10, "max_iter": 1000}
    opti.solver(
        "ipopt", {"print_time": False, "expand": True, "show_eval_warnings": False}, options
    )
    try:
        result = opti.solve()
    except RuntimeError:
        return None
    steering = result.value(us).reshape(m + 1, -1)[m if "ball" in row else 0]
    return result.value(opti.f), result.value(end) * shares, steering


def excess(inequality: str) -> str:
    left, sign, right = re.split("(<=|>=)", inequality)
    return f"({left}) - ({right})" if sign == "<=" else f"({right}) - ({left})"


def switch_error(edges: np.ndarray, u: np.ndarray, switches: list[float]) -> float:
    """Each switch is put where the control bends most sharply nearby, to within a cell."""
    errors = []
    for time in switches:
        cells = np.arange(-3, 4) + edges.searchsorted(time) - 1
        cells = cells[(cells > 0) & (cells < len(u) - 1)]
        i = cells[np.abs(u[cells + 1] - u[cells - 1]).argmax()]
        share = np.clip((u[i] - u[i + 1]) / (u[i - 1] - u[i + 1] or 1), 0, 1)  # of the old value
        bend = cells[np.abs(u[cells + 1] - 2 * u[cells] + u[cells - 1]).argmax()]
        places = edges[i] + share * (edges[1] - edges[0]), edges[bend : bend + 2].mean()
        errors.append(min(abs(place - time) for place in places))
    return max(errors, default=np.nan)


def cases() -> list[tuple[dict[str, Any], Any, float, list[float]]]:
    """Each row that has exact arcs, with its statement, final time and switches."""
    rows = [row for row in CONTROLS.values() if row["id"] != "fuller"]
    plain = [
        (
            row,
            lambda row=row: stated(row),
            row["reference"]["final_time"],
            row["reference"]["switch_times"],
        )
        for row in rows
    ]
    times = [(row, row["reference"]["times"]) for row in CONSTRAINED if "times" in row["reference"]]
    return plain + [(row, constrained(row), edges[-1], edges[1:-1]) for row, edges in times]


def main(pattern: str = "") -> None:
    other = CONTROLS["mass_time"] | {
        "dynamics": {"x": "v", "v": "2*u"}
    }  # for imports and the kernel
    hs.solve(stated(other))
    direct(other, 2)
    rows, slowness, gains = [], [], {"cost": [], "switches": []}
    for row, statement, final_time, switches in cases():
        if not re.search(pattern, row["id"]):
            continue
        cost = row["reference"]["cost"]
        seconds, solution = timed(lambda statement=statement: hs.solve(statement()))
        misses = np.abs(np.subtract(solution.switch_times, switches))
        ours = abs(solution.cost - cost) / (abs(cost) or 1), max(misses, default=np.nan)
        peer_seconds, result = timed(direct, row, final_time)
        theirs = (np.nan, np.nan)
        if result:
            theirs = abs(result[0] - cost) / (abs(cost) or 1), switch_error(*result[1:], switches)
            slowness.append(seconds / peer_seconds)
        for own, peer, kind in zip(ours, theirs, gains.values(), strict=True):
            kind += [peer / max(own, 1e-15)] if peer > 0 else []
        errors = [f"{error:.0e}".replace("nan", "–") for error in (*ours, *theirs)]
        rows.append(
            [row["id"], seconds, *errors[:2], peer_seconds if result else "fails", *errors[2:]]
        )
    table(["problem", "s", "cost", "switches", "CasADi s", "cost", "switches"], rows)
    print(f"Median: {statistics.median(slowness):.1f} times the time, at most {max(slowness):.1f}.")
    for kind, each in gains.items():
        print(f"Median: {statistics.median(each or [np.nan]):.0e} times the accuracy in {kind}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
