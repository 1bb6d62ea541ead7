"""Collocation's time and peak memory against ε and against the number of variables."""

import hamshoot as hs
from benchmarks.measure import best_of, fresh, table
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
    return [seconds for seconds, _ in best_of(lambda: hs.solve(problem), peer(problem))]


def main() -> None:
    def cell(name: str, epsilon: float) -> str:
        seconds, _, megabytes = fresh("scaling", "kinked", name, epsilon)
        return f"{1e3 * seconds:.0f} ms, {megabytes:.0f} MB"

    names, epsilons = ("swimmer", "varying_flow"), (1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 0)
    table(["ε", *names], [[f"{e:g}", *(cell(name, e) for name in names)] for e in epsilons])
    rows = []
    for variables in (4, 40):
        (seconds, peer_seconds), _, megabytes = fresh("scaling", "chain", variables)
        rows.append([variables, 1e3 * seconds, peer_seconds / seconds, megabytes])
    table(["variables", "ms", "speed over solve_bvp", "peak MB, with solve_bvp's"], rows)


if __name__ == "__main__":
    main()
