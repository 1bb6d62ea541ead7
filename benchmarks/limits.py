"""The limit ε = 0 of random convex Lagrangians, beside CVXPY on 4,000 cells."""

import statistics
from collections import Counter

import hamshoot as hs
from benchmarks.measure import table, timed
from tests.convex import draw

DRAWS = 90


def main() -> None:
    runs: dict[int, list[tuple[float, ...]]] = {1: [], 2: []}
    drawn_count: Counter[int] = Counter()
    for seed in range(DRAWS):
        drawn = draw(seed)
        drawn_count[len(drawn.terms)] += 1
        try:
            first, _ = timed(lambda drawn=drawn: hs.solve(drawn.problem(), time_limit=30))
        except hs.SolverError as error:
            print(f"Draw {seed} is refused: {error}\n")
            continue
        (seconds, solution), (peer, cost) = timed(hs.solve, drawn.problem()), timed(drawn.minimum)
        gap, finer = (abs(each - solution.cost) for each in (cost, drawn.minimum(16_000)))
        runs[len(drawn.terms)].append((first, seconds, peer, gap, finer))
    rows = []
    for count, own in runs.items():
        columns = list(zip(*own, strict=True))
        times, gaps = map(statistics.median, columns[:3]), map(max, columns[3:])
        rows.append([count, f"{len(own)} of {drawn_count[count]}", *times, *gaps])
    header = ["coordinates", "solved", "first s", "warm s", "CVXPY s", "its largest gap in cost"]
    table([*header, "on 16,000 cells"], rows)


if __name__ == "__main__":
    main()
