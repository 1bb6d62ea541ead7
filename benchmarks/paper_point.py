"""One solve at the paper's point, α ≈ 0.001 and ε = 0.1, with a new α each time."""

import statistics
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.measure import fresh, table, timed

EPSILON = 0.1


def by_hamshoot(backend: str, x0: str, alpha: float) -> Callable[[], Any]:
    from hamiltonian import Swimmer
    from shooting import solve

    solution = solve(Swimmer(alpha, EPSILON, x0), "bisection", backend)
    return lambda: list(solution(peers.TIMES).values())


def by_collocation(nodes: int, informed: bool, x0: str, alpha: float) -> Callable[[], Any]:
    u = np.linspace(0, 1, nodes)
    guess = peers.limit_guess(alpha, u) if informed else np.zeros((2, nodes))
    result = peers.collocation(alpha, EPSILON, u, guess, x0 == "free")
    if not result.success:
        raise RuntimeError(result.message)
    return partial(peers.sampled, result)


def by_textbook(alpha: float) -> Callable[[], Any]:
    return partial(peers.textbook(alpha, EPSILON), peers.TIMES)


def first_call(backend: str) -> None:
    if backend == "heyoka, no disk cache":
        import heyoka

        heyoka.llvm_state.set_diskcache_enabled(False)
    if backend == "solve_bvp":
        by_collocation(100, True, "optimal", 1e-3)
    else:
        by_hamshoot(backend.split(",")[0], "optimal", 1e-3)


def compare(x0: str) -> None:
    from hamiltonian import BackendUnavailableError, Swimmer
    from shooting import solve

    alphas = 1e-3 * (1 + np.linspace(-0.02, 0.02, 200))
    starts = [
        (nodes, informed) for nodes in (10, 30, 100, 200, 300, 500) for informed in (False, True)
    ]
    trials = {
        s: sum(timed(by_collocation, *s, x0, alpha)[0] for alpha in alphas[::10]) for s in starts
    }
    best = min(trials, key=trials.__getitem__)
    guess = "the ε = 0 solution" if best[1] else "zero"
    print(f"With x0 {x0}, solve_bvp is fastest from {best[0]} nodes, and {guess} as its guess.\n")

    solvers: dict[str, tuple[Callable[[float], Callable[[], Any]], int]] = {}
    for backend, every in (("heyoka", 1), ("scipy", 10), ("diffeqpy", 40)):
        try:
            by_hamshoot(backend, x0, 2e-3)
            solvers[f"bisection on {backend}"] = partial(by_hamshoot, backend, x0), every
        except BackendUnavailableError as error:
            print(f"Skipped: {error}\n")
    solvers["solve_bvp"] = partial(by_collocation, *best, x0), 1
    if x0 == "optimal":
        solvers["textbook bisection"] = by_textbook, 40

    # The solvers take turns in blocks, so that a change in the machine's speed hits all alike.
    runs: dict[str, list[tuple[float, float, Any]]] = {name: [] for name in solvers}
    for block in np.split(alphas, 5):
        for name, (solver, every) in solvers.items():
            runs[name] += [(alpha, *timed(solver, alpha)) for alpha in block[::every]]
    exact = {
        a: np.array(list(solve(Swimmer(a, EPSILON, x0), "exact")(peers.TIMES).values()))
        for a in alphas
    }
    median = {name: statistics.median(run[1] for run in runs[name]) for name in runs}
    rows = []
    for name, seconds in median.items():
        errors = np.array([np.abs(path() - exact[alpha]) for alpha, _, path in runs[name]])
        rows.append(
            [
                name,
                1e3 * seconds,
                median["solve_bvp"] / seconds,
                errors[:, :, 0].max(),
                errors.max(),
            ]
        )
    table(
        ["solver", "median ms", "speed over solve_bvp", "error at t = 0", "error in q′, p′"], rows
    )


def main() -> None:
    compare("optimal")
    compare("free")
    names = ["heyoka, no disk cache", "heyoka"] * bool(find_spec("heyoka"))
    rows = [[n, *fresh("paper_point", "first_call", n)[1:]] for n in (*names, "scipy", "solve_bvp")]
    table(["new process", "seconds to the first result", "peak MB"], rows)


if __name__ == "__main__":
    main()
