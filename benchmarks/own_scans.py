"""Scans of users' own problems, beside a warm-started solve_bvp loop."""

import statistics
from typing import Any

import numpy as np

import hamshoot as hs
from benchmarks.measure import fresh, table, timed
from benchmarks.problems import Peer
from tests.reference import EXAMPLES, second_order

SCANS = {
    "pendulum": (second_order("-k*sin(y)", 0, 0.5, k=1), "k", 1, 60),
    "Bratu": (hs.load_problem(EXAMPLES / "bratu.toml"), "k", 0.1, 3.4),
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


def looped(name: str) -> float:
    """Seconds a point, on five stretches of the same points, with the best thinning of the mesh."""
    problem, parameter, first, last = SCANS[name]
    peer, values = Peer(problem), np.linspace(first, last, POINTS)
    known = hs.solve(problem.replace(**{parameter: first}))
    stretches = []
    for stretch in values.reshape(5, -1)[:, 200:210]:
        known = hs.solve(problem.replace(**{parameter: stretch[0]}), guess=known)
        problems = [problem.replace(**{parameter: value}) for value in stretch]
        stretches.append(min(_stretch(peer, problems, known, thinning) for thinning in (1, 2, 4)))
    return statistics.mean(stretches)


def _stretch(peer: Peer, problems: list[hs.Problem], known: hs.Solution, thinning: int) -> float:
    s = np.linspace(0, 1, 101)
    guess, times = known.trajectory.states(s), []
    for problem in problems:
        seconds, result = timed(peer.run, problem.values, s, guess)
        if not result.success:
            return np.inf
        times.append(seconds)
        s = np.append(result.x[:-1:thinning], 1)  # solve_bvp only ever adds nodes
        guess = result.sol(s)
    return statistics.median(times[1:])


def warm(name: str, count: int) -> float:
    ours(name, 50)
    return ours(name, count) * count


def main() -> None:
    rows = []
    for name in SCANS:
        ours(name, 50, derivatives=True)
        runs = [(looped(name), ours(name), ours(name, derivatives=True)) for _ in range(3)]
        peer, plain, sloped = np.median(runs, axis=0).tolist()
        rows.append([name, 1e3 * peer, 1e3 * plain, peer / plain, 1e3 * sloped])
    table(["2,000 points", "solve_bvp, ms a point", "hamshoot", "speed", "with derivatives"], rows)
    rows = [
        [f"{n:,}", *fresh("own_scans", "warm", "pendulum", n)[::2]] for n in (2000, 20_000, 200_000)
    ]
    table(["points of the pendulum", "seconds", "peak MB"], rows)


if __name__ == "__main__":
    main()
