"""A scan beside a warm-started solve_bvp loop, its scaling, and its use of two processes."""

import statistics
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.measure import fresh, table, timed


def grid(alphas: int, epsilons: int) -> dict[str, np.ndarray]:
    """Every point has a swim arc; pure drift would cost next to nothing."""
    return {
        "alpha": np.geomspace(1e-6, 1e-2, alphas),
        "epsilon": np.geomspace(1e-14, 0.1, epsilons),
    }


def seconds_to_scan(axes: dict[str, np.ndarray], **options: object) -> float:
    from hamiltonian import Swimmer
    from shooting import scan

    seconds, result = timed(scan, Swimmer(), axes, **options)
    if not (result.status == "ok").all():
        raise RuntimeError("some points failed")
    return seconds


def collocation_per_point() -> float:
    """At ε = 1e-3, each α starting from the solution at the one before, 1% away."""

    def loop(thinning: int) -> float:
        u, times = np.linspace(0, 1, 100), []
        guess = peers.limit_guess(1e-3, u)
        for alpha in 1e-3 * 1.01 ** np.arange(21):
            seconds, result = timed(peers.collocation, alpha, 1e-3, u, guess)
            if not result.success:
                return np.inf
            times.append(seconds)
            # solve_bvp only ever adds nodes, so the mesh is thinned between points.
            u = np.append(result.x[:-1:thinning], 1)
            guess = result.sol(u)
        return statistics.median(times[1:])

    return min(loop(thinning) for thinning in (1, 2, 4))


def million(suffix: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return seconds_to_scan(
            grid(1000, 1000), out=Path(folder, f"scan{suffix}") if suffix else None
        )


def main() -> None:
    seconds_to_scan(grid(10, 10))
    scans = {
        "10⁴ points": (grid(100, 100), {}),
        "10⁵ points": (grid(1000, 100), {}),
        "10⁴ points with derivatives": (grid(100, 100), {"derivatives": True}),
    }
    runs = [
        [
            collocation_per_point(),
            *(seconds_to_scan(axes, **options) for axes, options in scans.values()),
        ]
        for _ in range(5)
    ]
    peer, *seconds = np.median(runs, axis=0).tolist()
    rows = [["solve_bvp loop", "", 1e6 * peer, 1.0]]
    for (name, (axes, _)), total in zip(scans.items(), seconds, strict=True):
        each = total / (len(axes["alpha"]) * len(axes["epsilon"]))
        rows.append([name, total, 1e6 * each, peer / each])
    table(["run", "seconds", "µs a point", "speed over solve_bvp"], rows)
    print(f"Ten times the points take {seconds[1] / seconds[0]:.1f} times as long.\n")

    outputs = {"": "in memory", ".nc": "to NetCDF", ".csv": "to CSV"}
    rows = [[name, *fresh("scans", "million", suffix)[::2]] for suffix, name in outputs.items()]
    table(["10⁶ points", "seconds", "peak MB"], rows)

    axes = {"alpha": np.geomspace(1e-4, 1e-2, 100), "epsilon": np.geomspace(1e-5, 1e-3, 20)}
    one, two = (seconds_to_scan(axes, method="bisection", jobs=jobs) for jobs in (1, 2))
    table(
        ["2,000 bisections", "seconds", "speed-up"],
        [["one process", one, 1.0], ["two", two, one / two]],
    )


if __name__ == "__main__":
    main()
