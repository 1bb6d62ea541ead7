"""Independent answers: the swimmer's arcs at 60 digits, and convex programs."""

from itertools import pairwise

import mpmath as mp
import numpy as np


@mp.workdps(60)
def swimmer_arcs(alpha, epsilon, x0, arcs, switch_times, times):
    """The switching times, and q and p at `times`, given the order of arcs and nearby switches.

    x0 is None where it is free.
    """
    beta, epsilon = mp.sqrt(8 * mp.mpf(alpha)), mp.mpf(epsilon)
    c = 2 / (epsilon * beta)
    k = mp.cbrt(4 * c)
    side = {"swim": 1, "reverse": -1}

    def stroke(sign, start, end):
        def solutions(u):
            z, scale = k * u, -mp.pi * (2 + 2 * sign / epsilon) / k**2
            gi = mp.scorergi(z)
            slope = (mp.scorergi(z + mp.mpf("1e-20")) - mp.scorergi(z - mp.mpf("1e-20"))) / mp.mpf(
                "2e-20"
            )
            return (
                [mp.airyai(z), mp.airybi(z), scale * gi],
                [k * mp.airyai(z, 1), k * mp.airybi(z, 1), k * scale * slope - 2 * u],
            )

        (values, first), (_, last) = solutions(start), solutions(end)
        if start == 1:
            first = [values[0], values[1], values[2] - x0]
        determinant = first[0] * last[1] - first[1] * last[0]
        a = (first[1] * last[2] - first[2] * last[1]) / determinant
        b = (first[2] * last[0] - first[0] * last[2]) / determinant

        def state(u):
            p, excess = (mp.fdot([a, b, 1], row) for row in solutions(u))
            return sign * beta * u - excess / c, p

        return state

    def drift(start, end, q_start, q_end):
        span = start**2 - end**2
        p = x0 if q_start is None else (q_end - q_start + span**2) / (2 * span)
        q = q_end - 2 * p * span + span**2
        return lambda u: (
            q + 2 * p * (start**2 - u**2) - (start**2 - u**2) ** 2,
            p - start**2 + u**2,
        )

    def pieces(switches):
        edges = [mp.mpf(1), *switches, mp.mpf(0)]
        for i, (arc, (start, end)) in enumerate(zip(arcs, pairwise(edges), strict=True)):
            if arc != "drift":
                yield stroke(side[arc], start, end)
            else:
                q_start = side[arcs[i - 1]] * beta * start if i else 0 if x0 is None else None
                yield drift(start, end, q_start, beta * end)

    def joints(switches):
        pairs = zip(pairwise(pieces(switches)), switches, strict=True)
        return mp.matrix([one(u)[1] - other(u)[1] for (one, other), u in pairs])

    switches = [mp.sqrt(1 - mp.mpf(t)) for t in switch_times]
    if switch_times:  # the start is so near that one Jacobian serves every step
        h, at = mp.mpf("1e-25"), joints(switches)
        moved = [joints([u + h * (i == j) for j, u in enumerate(switches)]) for i in range(len(at))]
        jacobian = mp.matrix([list((each - at) / h) for each in moved]).T
        for _ in range(3):
            switches = list(mp.matrix(switches) - mp.lu_solve(jacobian, at))
            at = joints(switches)
        assert mp.norm(at) < 1e-20
    path = list(pieces(switches))
    us = [mp.sqrt(1 - mp.mpf(t)) for t in times]
    states = [path[sum(u < switch for switch in switches)](u) for u in us]
    return [float(1 - u**2) for u in switches], *np.array(states, dtype=float).T


def convex_swimmer(alpha, epsilon, flow=lambda t: 1.0, cap=None, steps=2000):
    """The regularised cost, minimised over piecewise-linear paths: times, positions and cost."""
    import cvxpy as cp

    t = np.linspace(0, 1, steps + 1)
    middle = (t[1:] + t[:-1]) / 2
    x, v = cp.Variable(steps + 1), cp.Variable(steps)
    b = np.sqrt(8 * alpha * (1 - middle))
    cost = b @ (cp.abs(v) + epsilon / 2 * cp.square(v)) + cp.sum_squares((x[1:] + x[:-1]) / 2)
    limits = [cp.diff(x) == (v - flow(middle)) / steps, *([cp.abs(v) <= cap] if cap else [])]
    program = cp.Problem(cp.Minimize(cost), limits)
    program.solve(solver=cp.CLARABEL)
    return t, x.value, program.value / steps
