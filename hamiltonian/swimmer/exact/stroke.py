"""A stroke: an arc of swimming, fitted to its two ends."""

from typing import NamedTuple

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.swimmer.exact.basis import AREA, LEAD, THRUST, Span, basis


class State(NamedTuple):
    q: Array
    p: Array
    thrust: Array
    lead: Array


class Stroke:
    """It ends with no thrust. It starts with none too, or if `opens`, at p = x0."""

    def __init__(self, span: Span, x0: Array | float = 0.0, opens: Array | bool = False) -> None:
        self.span = span
        self.k3 = 8 / (span.epsilon * span.beta)
        self._ends = basis(span, np.array([span.start, span.end]))
        head, tail = self._ends[:, :, 0], self._ends[:, :, 1]
        # Each condition reads A·row[0] + B·row[1] + row[2] = 0.
        self._first = first = np.where(opens, head[:, LEAD], head[:, THRUST])
        first[2] -= np.where(opens, x0 + span.side * span.beta / 4, 0)
        self._last = last = tail[:, THRUST]
        determinant = first[0] * last[1] - first[1] * last[0]
        self._a = (first[1] * last[2] - first[2] * last[1]) / determinant
        self._b = (first[2] * last[0] - first[0] * last[2]) / determinant
        self._fitted = self._combine(self._ends)
        self.head = self._state(span.start, self._fitted[:, 0])
        self.tail = self._state(span.end, self._fitted[:, 1])

    def at(self, s: Array) -> State:
        """The state of a single stroke at many clock readings."""
        s = s[:, None]
        return State(*(row[:, 0] for row in self._state(s, self._combine(basis(self.span, s)))))

    def by_start(self) -> tuple[Array, Array]:
        """How p at the head and at the tail change as the start moves."""
        head, tail = self._moved(0, self._last)
        return head - 2 * (1 - self.span.start), tail

    def by_end(self) -> tuple[Array, Array]:
        """How p at the head and at the tail change as the end moves."""
        head, tail = self._moved(1, self._first)
        return head, tail - 2 * (1 - self.span.end)

    def transfer(self) -> tuple[Array, float]:
        """∂(q, p) at a single stroke's tail by (q, p) at its head, as a matrix times e^growth."""
        _, beta, epsilon, start, end = self.span
        head, tail = (self._ends[:2, :AREA, i, 0].T * [epsilon * beta / 2, [1]] for i in (0, 1))
        adjugate = np.array([[head[1, 1], -head[0, 1]], [-head[1, 0], head[0, 0]]])
        growth = (2 / 3 * np.sqrt(self.k3) * ((1 - start) ** 1.5 - (1 - end) ** 1.5)).item()
        if growth < 100:
            return tail @ adjugate / np.linalg.det(head), 0.0
        # The determinant would underflow. It is e^−growth times the Wronskian of Ai and Bi.
        return tail @ adjugate / (epsilon * beta / 2 * np.cbrt(self.k3) / np.pi), growth

    def integrals(self) -> Array:
        """∫ b|v| dt, ∫ p² dt and ½ ∫ b v² dt.

        With ′ = d/du, p″ = k³up + g. The derivatives of pp′ and of up′² − p″²/k³ then give ∫ p′²
        and ∫ up² from the two ends and ∫ p.
        """
        side, beta, epsilon, start, end = self.span
        u = 1 - np.array([start, end])
        thrust, lead, area = self._fitted
        p, slope, bend = lead - side * beta / (4 * u), 2 * u - thrust, 2 + self.k3 * u * lead

        def change(f: Array) -> Array:
            return f[0] - f[1]

        of_p = -change(area)
        of_slope2 = change(2 * p * slope + u * slope**2 - bend**2 / self.k3) / 3
        of_up2 = (change(p * slope) - of_slope2 - (2 + 2 * side / epsilon) * of_p) / self.k3
        of_u_slope, of_u2 = change(u * p) - of_p, change(u**3) / 3
        effort = side * beta * (2 * of_u2 - of_u_slope)
        return np.array([effort, 2 * of_up2, beta * (of_u2 - of_u_slope + of_slope2 / 4)])

    def _combine(self, solutions: Array) -> Array:
        return self._a * solutions[0] + self._b * solutions[1] + solutions[2]

    def _state(self, s: Array, fitted: Array) -> State:
        side, beta, epsilon, *_ = self.span
        thrust, lead = fitted[:AREA]
        q = beta * (side * (1 - s) + epsilon * thrust / 2)
        return State(q, lead - side * beta / (4 * (1 - s)), thrust, lead)

    def _moved(self, which: int, other: Array) -> Array:
        # Moving an end adds the homogeneous solution that keeps the other end's condition and
        # cancels the thrust gained on the way.
        change = other[1] * self._ends[0] - other[0] * self._ends[1]
        u = 1 - (self.span.end if which else self.span.start)
        gained = self.k3 * u * self._fitted[LEAD, which]
        return -gained * change[LEAD] / change[THRUST, which]


class LimitStroke:
    """Swimming at ε = 0, where q = b and p = x_s: the paper's equation for the swim protocol."""

    def __init__(self, beta: Array, start: Array, end: Array) -> None:
        self._beta, self._u = beta, 1 - np.array([start, end])
        self.head, self.tail = self.at(start), self.at(end)

    def at(self, s: Array) -> State:
        beta, u = self._beta, 1 - s
        return State(beta * u, -beta / (4 * u), 2 * u - beta / (4 * u * u), 0 * u)

    def integrals(self) -> Array:
        beta, u = self._beta, self._u
        cubes, log = (u[0] ** 3 - u[1] ** 3) / 3, np.log(u[0] / u[1])
        penalty = cubes - beta * log / 4 + beta**2 * cubes / (64 * (u[0] * u[1]) ** 3)
        return np.array([beta * (2 * cubes - beta * log / 4), beta**2 * log / 8, beta * penalty])
