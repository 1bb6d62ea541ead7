"""The one layout that holds every order of arcs, its integrals, and the test of its joints.

    s:  0 ── reverse ── s0 ── drift ── s1 ── swim ── s2 ── drift ── 1

Any arc may be empty. With no swim arc, s1 = s2 = 1.
"""

from typing import NamedTuple

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.swimmer.exact.stroke import LimitStroke, Stroke


class Points(NamedTuple):
    """Values of the parameters, one entry per problem."""

    beta: Array
    epsilon: Array
    x0: Array
    free: Array

    def take(self, which: Array) -> "Points":
        return Points(*(array[which] for array in self))


def time(s: Array) -> Array:
    return s * (2 - s)


def bridge(side: int, beta: Array, s0: Array, s1: Array) -> tuple[Array, Array, Array]:
    """The p at s0 that drifts from q = σb there to q = b at s1, with its slopes by s0 and s1."""
    u0, u1 = 1 - s0, 1 - s1
    reach = u0 + u1 if side > 0 else s1 - s0
    pull = beta / (2 * reach)
    p = (s1 - s0) * (u0 + u1) / 2 - side * pull
    return p, -side * pull / reach - u0, u1 - pull / reach


def tangent(beta: Array) -> Array:
    """Where a last drift just touches q = b. Every swim arc holds this s; it is t2 at ε = 0."""
    return np.where(beta.real < 2, 1 - (beta / 2) ** (1 / 3), 0)


class Course:
    """`intercept` is p + t on the first drift. The strokes cover only the points that have one."""

    def __init__(
        self,
        points: Points,
        switches: tuple[Array, Array, Array],
        intercept: Array,
        reverse: Stroke,
        swim: Stroke | LimitStroke,
    ) -> None:
        self.points, self.reverse, self.swim, self.intercept = points, reverse, swim, intercept
        self.s0, self.s1, self.s2 = switches
        self.reverses, self.swims = self.s0.real > 0, self.s1.real < self.s2.real
        self.opens = self.swims & (self.s1.real == 0)
        self.x0 = np.where(points.free, intercept, points.x0)
        self.jump = np.where(points.epsilon == 0, intercept - self.x0, 0)

        self.q0 = self.first_drift(0 * self.s0)[0]
        self.q0[self.reverses] = reverse.head.q
        self.q0[self.opens] = swim.head.q[self.opens[self.swims]]
        self.p1 = intercept - 1
        self.p1[self.swims] = swim.tail.p - (1 - self.s2[self.swims]) ** 2

    def first_drift(self, s: Array) -> tuple[Array, Array]:
        """(q, p), counted back from q = b at s1."""
        t, t1 = time(s), time(self.s1)
        q = self.points.beta * (1 - self.s1) - (t1 - t) * (2 * self.intercept - t1 - t)
        return q, self.intercept - t

    def last_drift(self, s: Array) -> tuple[Array, Array]:
        """(q, p), counted back from q = 0 at the end."""
        left = (1 - s) ** 2
        return -left * (2 * self.p1 + left), self.p1 + left

    def integrals(self) -> Array:
        """∫ b|v| dt, ∫ p² dt and ½ ∫ b v² dt. A jump of the limit is an impulse of v."""
        first = self.first_drift(self.s0)[1] ** 3 - self.first_drift(self.s1)[1] ** 3
        last = self.last_drift(self.s2)[1] ** 3 - self.p1**3
        impulse = self.points.beta * self.jump * np.sign(self.jump.real)
        totals = np.array([impulse, (first + last) / 3, np.where(impulse == 0, 0, np.inf)])
        totals[:, self.reverses] += self.reverse.integrals()
        totals[:, self.swims] += self.swim.integrals()
        return np.where(totals.real < 0, 0, totals)  # rounding, on an arc of no length

    def sizes(self) -> tuple[Array, Array]:
        """The scales of q and p."""
        q = np.maximum(abs(self.q0), np.minimum(self.points.beta, 0.25))
        return q, np.maximum(abs(self.x0), abs(self.p1))

    def gap(self) -> Array:
        """The worst break at a joint or excursion from an arc's region, relative to the sizes."""
        beta, swims, reverses = self.points.beta, self.swims, self.reverses
        q_start, p_start = self.first_drift(self.s0)
        # With no swim arc, the drift comes nearest to q = b where u² = −⅔ p(1).
        u = np.minimum(np.sqrt(np.maximum(-2 / 3 * self.p1, 0)), 1 - self.s0)
        in_q = np.array(
            [
                np.where(reverses, abs(q_start + beta * (1 - self.s0)), abs(q_start) - beta),
                np.where(self.points.free, abs(q_start), 0),
                np.where(swims, 0, self.last_drift(1 - u)[0] - beta * u),
                abs(self.last_drift(self.s2)[0] - beta * (1 - self.s2)),
                np.where(self.opens, beta - self.q0, 0),
                np.where(reverses, self.q0 + beta, 0),
            ]
        )
        in_p = np.zeros((4, len(beta)))
        in_p[0, reverses] = abs(self.reverse.tail.p - p_start[reverses])
        in_p[1, swims] = abs(self.swim.head.p - self.first_drift(self.s1)[1][swims])
        in_p[2, swims] = np.where(self.opens[swims], 0, -self.swim.head.lead)
        in_p[3, swims] = self.swim.tail.lead
        size_q, size_p = self.sizes()
        return np.maximum(in_q.max(axis=0) / size_q, in_p.max(axis=0) / size_p)
