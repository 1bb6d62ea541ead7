"""Random convex Lagrangians with kinks, and their minima on a grid by CVXPY."""

from typing import NamedTuple

import numpy as np

from hamiltonian import from_lagrangian

NAMES = ("x", "y")


class Drawn(NamedTuple):
    """L = Σ w(1 + gt)|q' + f + a sin(kt)| + (q − ct)², and κ(x − y)² with two coordinates."""

    terms: list[dict[str, float]]
    coupling: float
    ends: tuple[dict[str, float], dict[str, float]]

    def problem(self):
        term = "{w}*(1 + {g}*t)*abs({q}' + {f} + {a}*sin({k}*t)) + ({q} - {c}*t)^2"
        parts = [term.format(q=q, **each) for q, each in zip(NAMES, self.terms, strict=False)]
        parts += [f"{self.coupling}*(x - y)^2"] * (len(parts) - 1)
        details = {"start": self.ends[0], "end": self.ends[1], "parameters": {"epsilon": 0}}
        names = NAMES[: len(self.terms)]
        return from_lagrangian(" + ".join(parts), names, interval=[0, 1], **details)

    def minimum(self, count=4000):
        """The path is constant on each cell, and moves at their edges, which include the ends."""
        import cvxpy

        edges = np.linspace(0, 1, count + 1)
        t = (edges[1:] + edges[:-1]) / 2
        at, paths, cost = np.r_[0, t, 1], cvxpy.Variable((len(self.terms), count + 2)), 0
        for q, term in zip(paths, self.terms, strict=True):
            carried = np.diff(term["f"] * at - term["a"] / term["k"] * np.cos(term["k"] * at))
            cost += term["w"] * (1 + term["g"] * edges) @ cvxpy.abs(cvxpy.diff(q) + carried)
            cost += cvxpy.sum_squares(q[1:-1] - term["c"] * t) / count
        if len(self.terms) > 1:
            cost += self.coupling * cvxpy.sum_squares(paths[0, 1:-1] - paths[1, 1:-1]) / count
        fixed = [
            paths[NAMES.index(q), end] == value
            for end, values in zip((0, -1), self.ends, strict=True)
            for q, value in values.items()
        ]
        return cvxpy.Problem(cvxpy.Minimize(cost), fixed).solve(solver="CLARABEL")


def draw(seed):
    """Every third has two coordinates."""
    random, names = np.random.default_rng(seed), NAMES[: 1 + (seed % 3 == 2)]
    ranges = {
        "w": (0.02, 0.2),
        "g": (-0.7, 1),
        "f": (-1, 1),
        "a": (0, 2),
        "k": (2, 12),
        "c": (-1, 1),
    }

    def number(low, high):
        return round(random.uniform(low, high), 3)

    terms = [{key: number(*span) for key, span in ranges.items()} for _ in names]
    first, last = ({q: number(-1, 1) for q in names if random.random() < 0.4} for _ in range(2))
    return Drawn(terms, number(0, 2), (first, last))
