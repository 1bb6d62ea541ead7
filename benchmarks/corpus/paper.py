"""The paper's swimmer, and other Lagrangians with kinks."""

import json
from functools import partial
from importlib.util import find_spec

import numpy as np

import hamshoot as hs
from benchmarks.corpus.rows import action, file, row
from tests.convex import draw
from tests.oracles import convex_swimmer
from tests.reference import DATA, SWIMMER, U, swimmer

for case in SWIMMER["regularised"]:
    known = {
        f"{y}({t})": value for y in "qp" for t, value in zip(SWIMMER["t"], case[y], strict=True)
    }
    known |= {key: case[key] for key in ("switch_times", "cost") if key in case}
    name = f"swimmer/{case['alpha']}-{case['epsilon']}-{case['x0']}"
    row(name, partial(swimmer, case), known)
    for method, least in {"collocation": 1e-10, "bisection": 1e-4, "multiple": 1e-4}.items():
        if case["epsilon"] >= least:
            row(f"{name}/{method}", partial(swimmer, case), known, floor=1, method=method)

for case in SWIMMER["limit"]:
    known = {"switch_times": [case["t1"], case["t2"]], "cost": case["F"]}
    row(f"limit/swimmer-{case['alpha']}", file("swimmer", alpha=case["alpha"], epsilon=0), known)


def beside_exact_arcs(solution: hs.Solution) -> float:
    exact, t = hs.solve(hs.Swimmer(**solution.problem.parameters, x0="free"), "exact"), SWIMMER["t"]
    return np.abs([*(solution(t)["q"] - exact(t)["p"]), solution.cost - exact.cost]).max()


for alpha in 0.019, 0.1:
    row(f"limit/swimmer-{alpha}", file("swimmer", alpha=alpha, epsilon=0), beside_exact_arcs)
for epsilon in 0.1, 1e-4, 1e-7, 1e-10:
    row(f"kinks/swimmer-{epsilon}", file("swimmer", epsilon=epsilon), beside_exact_arcs)
row(
    "kinks/arc-dies",
    file("swimmer", alpha=0.03, epsilon=1e-4),
    beside_exact_arcs,
    after={"alpha": 1e-3},
)
row("kinks/arc-is-born", file("swimmer", epsilon=1e-4), beside_exact_arcs, after={"alpha": 0.03})

(case,) = json.loads((DATA / "varying_flow.json").read_text())["cases"]
known = {"q(0)": case["q_start"], "switch_times": case["switch_times"], "cost": case["cost"]}
row("limit/varying_flow", file("varying_flow", epsilon=0), known)
row("kinks/varying_flow-1e-10", file("varying_flow", epsilon=1e-10), {"cost": case["cost"]})

FRICTION, EXACT = "abs(x')/10 + (x - 1)^2", {"parameters": {"epsilon": 0}}
row("limit/jump", action(FRICTION, "x", U, "x(0) = 0", **EXACT), {"cost": 0.0975})
row("limit/two-jumps", action(FRICTION, "x", U, "x(0) = 0, x(1) = 0.5", **EXACT), {"cost": 0.14})

if find_spec("cvxpy"):
    for seed in range(12):
        drawn = draw(seed)
        row(
            f"limit/convex-{seed}",
            drawn.problem,
            lambda found, drawn=drawn: abs(found.cost - drawn.minimum()),
            2e-5,
        )
    FLOW = {"flow": lambda t: 1 + 1.5 * np.sin(4 * np.pi * t)}
    for name, setting in {"varying_flow": FLOW, "speed_cap": {"cap": 0.7}}.items():
        program = partial(convex_swimmer, 1e-3, 1e-3, **setting)
        row(
            f"kinks/{name}",
            file(name),
            lambda found, program=program: abs(found.cost / program()[2] - 1),
            1e-5,
        )
