"""Scans of users' own problems, beside a warm-started solve_bvp loop."""

from typing import Any

import numpy as np

import hamshoot as hs
from benchmarks.measure import fresh, table, timed
from benchmarks.problems import Peer
from tests.reference import EXAMPLES, second_order

SCANS = {
    "pendulum": (second_order("-k*sin(y)", 0, 0.5, k=1), "k", 1, 60),
    "Bratu": (hs.load_problem(EXAMPLES / "bratu.toml"), "k", 0.1, 3.4),
    "Troesch": (hs.load_problem(EXAMPLES / "troesch.toml"), "k", 1, 8),
    "varying flow": (hs.load_problem(EXAMPLES / "varying_flow.toml"), "amplitude", 1, 2),
}
POINTS = 2000


def ours(name: str, count: int = POINTS, **options: Any) -> float:
    """Seconds a point."""
    problem, parameter, first, last = SCANS[name]
    seconds, result = timed(
        hs.scan, problem, {parameter: np.linspace(first, last, count)}, **options
    )
    if not ((result.status == "ok") & (result.branch == 1)).all():
        raise RuntimeError("some points failed")
    return seconds / count


def looped(name: str, thinning: int) -> float:
    """Seconds a point for solve_bvp, each from the last, keeping one node in `thinning`.

    On the varying flow it runs out of nodes at tol=1e-8, so it gets 1e-6 there, and 100 points.
    """
    problem, parameter, first, last = SCANS[name]
    is_kinked = bool(problem.model.system.surfaces)
    values = np.linspace(first, last, POINTS)[: 100 if is_kinked else None]
    problems = [problem.replace(**{parameter: value}) for value in values]
    peer, s = Peer(problem, 1e-6 if is_kinked else 1e-8), np.linspace(0, 1, 101)
    guess, total = hs.solve(problems[0]).trajectory.states(s), 0.0
    for each in problems:
        seconds, result = timed(peer.run, each.values, s, guess)
        if not result.success:
            return np.inf
        s, guess = (np.append(x[..., :-1:thinning], x[..., -1:], -1) for x in (result.x, result.y))
        total += seconds
    return total / len(problems)


def warm(name: str, count: int) -> float:
    ours(name, 50)
    return ours(name, count) * count


def main() -> None:
    rows = []
    for name in SCANS:
        ours(name, 50, derivatives=True)
        runs = [
            (ours(name), ours(name, derivatives=True), looped(name, 1), looped(name, 2))
            for _ in range(3)
        ]
        own, sloped, *peers = 1e3 * np.median(runs, axis=0)
        rows.append([name, own, sloped, *(f"{peer:.3g}, ×{peer / own:.1f}" for peer in peers)])
    table(["ms a point", "hamshoot", "with derivatives", "solve_bvp loop", "thinned loop"], rows)
    rows = [
        [f"{n:,}", *fresh("own_scans", "warm", "pendulum", n)[::2]] for n in (2000, 20_000, 200_000)
    ]
    table(["points of the pendulum", "seconds", "peak MB"], rows)


if __name__ == "__main__":
    main()
