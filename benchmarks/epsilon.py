"""Time, error and peak memory against ε at α = 0.001, each method in a process of its own."""

import json
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.measure import fresh, table, timed

ALPHA = 1e-3
REFERENCE = json.loads((Path(__file__).parents[1] / "tests/data/swimmer.json").read_text())
CASES = {
    case["epsilon"]: np.array([case["q"], case["p"]])
    for case in REFERENCE["regularised"]
    if (case["alpha"], case["x0"]) == (ALPHA, "optimal")
}
METHODS = [
    ("exact", "auto"),
    ("collocation", "auto"),
    *((method, backend) for backend in ("heyoka", "scipy") for method in ("bisection", "multiple")),
]


def by_hamshoot(method: str, backend: str, epsilon: float) -> tuple[float, float] | None:
    from hamiltonian import HamshootError, Swimmer
    from shooting import solve

    try:
        solve(Swimmer(ALPHA, 0.1), method, backend)  # compiles
        repeats = 1 if backend == "scipy" else 3
        runs = [timed(solve, Swimmer(ALPHA, epsilon), method, backend) for _ in range(repeats)]
    except HamshootError:
        return None
    path = np.array(list(runs[0][1](REFERENCE["t"]).values()))
    return min(seconds for seconds, _ in runs), np.abs(path - CASES[epsilon]).max()


def by_collocation(epsilon: float) -> tuple[float, float] | None:
    """The better of two ways: straight from the ε = 0 solution, or continued by decades."""

    def continued(epsilons: np.ndarray) -> object:
        u = np.linspace(0, 1, 100)
        guess = peers.limit_guess(ALPHA, u)
        for each in epsilons:
            result = peers.collocation(ALPHA, each, u, guess)
            if not result.success:
                return None
            u = np.append(result.x[: -1 : 1 + len(result.x) // 400], 1)
            guess = result.sol(u)
        return result

    decades = np.geomspace(0.1, epsilon, round(-np.log10(epsilon)))
    runs = [timed(continued, way) for way in (decades, decades[-1:]) for _ in range(2)]
    if not (solved := [run for run in runs if run[1]]):
        return None
    seconds, result = min(solved, key=lambda run: run[0])
    return seconds, np.abs(result.sol(np.sqrt(1 - np.array(REFERENCE["t"]))) - CASES[epsilon]).max()


def main() -> None:
    def cell(failure: str, *call: object) -> str:
        result, _, megabytes = fresh("epsilon", *call)
        if not result:
            return failure
        return (
            f"{1e3 * result[0]:,.{int(result[0] < 0.01)}f} ms, {result[1]:.0e}, {megabytes:.0f} MB"
        )

    rows = [
        [
            f"{epsilon:g}",
            *(cell("refused", "by_hamshoot", *method, epsilon) for method in METHODS),
            cell("fails", "by_collocation", epsilon),
        ]
        for epsilon in CASES
    ]
    names = [method if backend == "auto" else f"{method}, {backend}" for method, backend in METHODS]
    table(["ε", *names, "solve_bvp"], rows)


if __name__ == "__main__":
    main()
