"""Optimal control beside CasADi with IPOPT, which this needs: `pip install casadi`.

CasADi gets direct multiple shooting on 200 intervals with Runge-Kutta 4, and a straight line
between the ends. Unlike hamshoot, it is told the final time to within a fifth, and roughly where to
look for each switch. Both times run from the statement to the result.
"""

import re
import statistics
from typing import Any

import casadi
import numpy as np
import sympy

import hamshoot as hs
from benchmarks.measure import table, timed
from tests.controls import CONTROLS, stated

INTERVALS = 200
_FUNCTIONS = {name: getattr(casadi, name) for name in ("sin", "cos", "exp", "sqrt")}


def direct(row: dict[str, Any]) -> tuple[float, np.ndarray, np.ndarray] | None:
    """The cost, the intervals' edges, and the control's size on each."""
    states, controls, opti = list(row["dynamics"]), list(row["controls"]), casadi.Opti()
    n, m = len(states), len(controls)

    def formula(text: Any, x: Any, u: Any = np.zeros(m + 1), t: Any = 0) -> Any:  # noqa: B008
        """The last control stands for |u|, which a direct method needs as a slack variable."""
        text = str(text).replace("abs(u)", "size").replace("sqrt(u1**2 + u2**2 + u3**2)", "size")
        text = re.sub(r"u(\d)", r"(size*u\1)", text)  # a throttle times a unit vector
        symbols = {name: sympy.Symbol(name) for name in (*states, *controls, "size", "t")}
        expression = sympy.sympify(text, symbols | row["parameters"])
        function = sympy.lambdify(list(symbols.values()), expression, [_FUNCTIONS])
        return function(*(x[i] for i in range(n)), *(u[i] for i in range(m + 1)), t)

    x, u, t, h = (
        casadi.SX.sym(name, size) for name, size in zip("xuth", (n + 1, m + 1, 1, 1), strict=True)
    )
    rates = [formula(f, x, u, t) for f in (*row["dynamics"].values(), row["running_cost"])]
    f = casadi.Function("f", [x, u, t], [casadi.vertcat(*rates)])
    k1 = f(x, u, t)
    k2 = f(x + h / 2 * k1, u, t + h / 2)
    k3 = f(x + h / 2 * k2, u, t + h / 2)
    k4 = f(x + h * k3, u, t + h)
    step = casadi.Function("step", [x, u, t, h], [x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)])

    xs, us, end = (
        opti.variable(n + 1, INTERVALS + 1),
        opti.variable(m + 1, INTERVALS),
        row["interval"][1],
    )
    if end == "T":
        end = opti.variable()
        opti.subject_to(end >= 1e-3)
        opti.set_initial(end, 1.2 * row["reference"]["final_time"])
    shares = np.linspace(0, 1, INTERVALS + 1)
    opti.subject_to(
        xs[:, 1:] == step.map(INTERVALS)(xs[:, :-1], us, end * shares[None, :-1], end / INTERVALS)
    )
    opti.subject_to(xs[:, 0] == [*(row["start"][name] for name in states), 0])
    for i, name in enumerate(states):
        first, last = row["start"][name], row["end"].get(name, row["start"][name])
        opti.set_initial(
            xs[i, :], np.linspace(first, first if isinstance(last, str) else last, len(shares))
        )
        if name in row["end"]:
            opti.subject_to(xs[i, -1] == formula(last, xs[:, -1]))
    for i, bounds in enumerate(row["controls"].values()):
        if bounds and "ball" not in row:
            opti.subject_to(opti.bounded(bounds[0], us[i, :], bounds[1]))
    if "ball" in row:
        opti.subject_to([casadi.sum1(us[:m, :] ** 2) == 1, opti.bounded(0, us[m, :], 1)])
        opti.set_initial(us, 0.5)
    else:
        opti.subject_to(
            [us[m, :] >= us[0, :], us[m, :] >= -us[0, :]]
            if "abs" in row["running_cost"]
            else us[m, :] == 0
        )
    opti.minimize(xs[n, -1] + formula(row["end_cost"], xs[:, -1]))
    options = {"print_level": 0, "sb": "yes", "tol": 1e-10, "max_iter": 1000}
    opti.solver("ipopt", {"print_time": False, "expand": True}, options)
    try:
        result = opti.solve()
    except RuntimeError:
        return None
    return (
        result.value(opti.f),
        result.value(end) * shares,
        result.value(us)[m if "ball" in row else 0],
    )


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


def main() -> None:
    hs.solve(stated(CONTROLS["mass_time"] | {"dynamics": {"x": "v", "v": "2*u"}}))  # imports
    direct(CONTROLS["mass_time"])
    rows, slowness, gains = [], [], {"cost": [], "switches": []}
    for name in (name for name in CONTROLS if name != "fuller"):
        row, reference = CONTROLS[name], CONTROLS[name]["reference"]
        seconds, solution = timed(lambda row=row: hs.solve(stated(row)))
        misses = np.abs(np.subtract(solution.switch_times, reference["switch_times"]))
        ours = abs(solution.cost / reference["cost"] - 1), max(misses, default=np.nan)
        peer_seconds, result = timed(direct, row)
        theirs = (np.nan, np.nan)
        if result:
            theirs = (
                abs(result[0] / reference["cost"] - 1),
                switch_error(*result[1:], reference["switch_times"]),
            )
            slowness.append(seconds / peer_seconds)
        for own, peer, kind in zip(ours, theirs, gains.values(), strict=True):
            kind += [peer / max(own, 1e-15)] if peer > 0 else []
        errors = [f"{error:.0e}".replace("nan", "–") for error in (*ours, *theirs)]
        rows.append([name, seconds, *errors[:2], peer_seconds if result else "fails", *errors[2:]])
    table(["problem", "s", "cost", "switches", "CasADi s", "cost", "switches"], rows)
    print(f"Median: {statistics.median(slowness):.1f} times the time, at most {max(slowness):.1f}.")
    for kind, each in gains.items():
        print(f"Median: {statistics.median(each):.0e} times the accuracy in {kind}.")


if __name__ == "__main__":
    main()
