"""Jacobi fields, and the times at which they return to zero.

As many fields as there are coordinates make a frame U = δp + i δq, which is kept unitary so that
growth cannot drown any of them. The eigenvalues of U Uᵀ are exp(2iθ), and a field has δq = 0 where
one of these phases θ is a multiple of π. Under Legendre's condition each passes there upwards. So
their sum, arg det U, counts the conjugate times with their multiplicities, as Maslov's index does
(Arnold, Funct. Anal. Appl. 19, 1985).
"""

from functools import cached_property, lru_cache

import numpy as np
import scipy
from sympy import Expr, Symbol

from hamiltonian import SolverError
from hamiltonian.arrays import Array
from hamiltonian.equations.model import Named
from hamiltonian.symbolic.calculus import TIME, jacobian
from hamiltonian.symbolic.kinks import branched
from shooting.methods.collocation.variations import Variations

# A phase stays at 0, but for rounding, in a direction that the controls can hardly reach. Every
# phase is advanced by this much, so that such a one has not passed below.
_ADVANCE = 1e-10
_ROUNDING = 1e-9  # of the largest eigenvalue of ∂²H/∂p²; one that is less negative may be zero
_MOST_E_FOLDS = 2000  # that are followed one by one; beyond that, only oscillation is resolved
_HALVINGS = 6
_SWEEPS = 8  # of balancing


class Jacobi:
    """The variational equation in (δq, δp), on scales that make its terms alike in size.

    `state` is what the coordinates and `momenta` are formulas in: the variables, then unknowns.
    """

    def __init__(self, flow: Variations, momenta: Named, state: tuple[Symbol, ...]) -> None:
        model = flow.path.modes.model
        self._momenta, self._state, self.n = momenta, state, len(momenta)
        self._places = [*map((*model.variables, *flow.path.modes.unknowns).index, state)]
        self.flow = flow = flow.divided(_pieces(flow))
        sizes = abs(self._charts(flow.path.marks)).max(axis=0) @ flow.size[self._places]
        self.action = float((sizes[: self.n] * sizes[self.n :]).max())  # a typical p q
        self.units = _balanced(self._transfers(np.ones(2 * self.n)), sizes)
        for _ in range(_HALVINGS):
            self.transfers = self._transfers(self.units)
            turns = np.linalg.eigvals(_unitary_part(self.transfers))
            if (is_short := (turns.real > 0).all(axis=1)).all():
                return
            self.flow = self.flow.divided(np.where(is_short, 1, 2))
        raise SolverError("the Jacobi fields turn too fast to be followed")

    def is_convex(self) -> bool:
        """Legendre's condition, that ∂²H/∂p² has no negative eigenvalue."""
        flow, n, marks = self.flow, self.n, self.flow.path.marks
        jacobians = np.zeros((len(marks) - 1, 2 * n, 2 * n))
        jacobians[:, : flow.n, : flow.n] = flow.jacobians
        charts = self._charts((marks[1:] + marks[:-1]) / 2) / self.units[:, None]
        # A multiplier's column is missing, so its integral is left out.
        own = [i for i, (_, p) in enumerate(self._momenta) if p not in self._state[flow.n :]]
        block = (charts @ jacobians @ np.linalg.inv(charts))[:, :n, n:][:, own][:, :, own]
        curvatures = np.linalg.eigvalsh(block)
        return bool(curvatures.min() >= -_ROUNDING * abs(curvatures).max())

    def moves_smoothly(self) -> bool:
        """Whether no coordinate's rate jumps at a switch that can move, as on a bang-bang path."""
        places = [self._places[self._state.index(q)] for q, _ in self._momenta]
        size = self.flow.size
        jumps = ((s - np.eye(len(s))) * size / size[:, None] for s in self.flow.saltations.values())
        return all(abs(jump[places]).max() <= _ROUNDING * abs(jump).max() for jump in jumps)

    def stiffness(self) -> Array:
        """The action's Hessian by the coordinates at both ends: (−δp₀, δp₁) = S (δq₀, δq₁)."""
        n = self.n
        graph = np.vstack([np.eye(2 * n)] * 2)
        for transfer in self.transfers:
            graph[2 * n :] = transfer @ graph[2 * n :]
            graph = np.linalg.qr(graph).Q
        q0, p0, q1, p1 = graph.reshape(4, n, -1)
        frame = (np.vstack([-p0, p1]) + 1j * np.vstack([q0, q1])) * np.exp(1j * _ADVANCE)
        return np.linalg.solve(frame.imag.T, frame.real.T)

    def partway(self, element: int, mark: float) -> Array:
        charts = self._charts(np.array([self.flow.path.marks[element], mark]))
        before, after = charts / self.units[:, None]
        transfer = self.flow.partway(element, mark)[np.ix_(self._places, self._places)]
        return after @ transfer @ np.linalg.inv(before)

    def _transfers(self, units: Array) -> Array:
        charts = self._charts(self.flow.path.marks) / units[:, None]
        transfers = self.flow.transfers[:, self._places][:, :, self._places]
        return charts[1:] @ transfers @ np.linalg.inv(charts[:-1])

    def _charts(self, marks: Array) -> Array:
        """∂(q, p)/∂state at each mark."""
        places, formulas = _chart(self._momenta, self._state)
        charts = np.zeros((len(marks), 2 * self.n, 2 * self.n))
        charts[:, *places] = self.flow.path.evaluate(formulas, marks).T
        if not np.isfinite(charts).all():
            raise SolverError("the momenta have no derivatives at an end")
        return charts


class Fields:
    """The Jacobi fields that start in the span of some columns (δq, δp)."""

    def __init__(self, jacobi: Jacobi, start: Array) -> None:
        self._jacobi, frames = jacobi, [np.linalg.qr(start).Q]
        for transfer in jacobi.transfers:
            frames.append(_orthonormal(transfer @ frames[-1]))
        self._frames = np.array(frames)
        turns = _turn(jacobi.transfers, self._frames[:-1])
        self._phases = _principal(frames[0]) + np.append(0, turns.cumsum())  # their sums

    @cached_property
    def count(self) -> int:
        return int(_passed(self._phases[-1], self._frames[-1]))

    def conjugate_readings(self) -> Array:
        """The clock's reading at each conjugate time."""
        counts, path = _passed(self._phases, self._frames), self._jacobi.flow.path
        marks = []
        for number in range(1, self.count + 1):
            e = int(np.flatnonzero(counts < number)[-1])
            start, end = path.marks[e : e + 2]
            marks.append(scipy.optimize.bisect(self._excess, start, end, (e, number), 1e-11 * end))
        return path.readings(np.array(marks))

    def _excess(self, mark: float, element: int, number: int) -> float:
        """Positive, once so many conjugate times have passed."""
        start, end = self._jacobi.flow.path.marks[element : element + 2]
        if not start < mark < end:
            return mark - (start + end) / 2
        transfer, frame = self._jacobi.partway(element, mark), self._frames[element]
        phase = self._phases[element] + _turn(transfer, frame)
        return float(_passed(phase, _orthonormal(transfer @ frame))) - number + 0.5


def _complex(frames: Array) -> Array:
    q, p = np.split(frames, 2, axis=-2)
    return p + 1j * q


def _orthonormal(frame: Array) -> Array:
    basis, triangle = np.linalg.qr(frame)
    return basis * np.sign(triangle.diagonal())


def _unitary_part(transfers: Array) -> Array:
    """α, where a transfer matrix takes U to α U + β conj(U)."""
    by_q, by_p = np.split(_complex(transfers), 2, axis=-1)
    return (by_p - 1j * by_q) / 2


def _turn(transfers: Array, frames: Array) -> Array:
    """The gain in arg det U, as that of α and that of I + α⁻¹ β conj(U) U⁻¹.

    No eigenvalue of the second leaves the right half-plane, since the flow is symplectic; and none
    of the first does on a short element. So their principal arguments are the true ones.
    """
    alpha = _unitary_part(transfers)
    rest = np.linalg.solve(alpha @ _complex(frames), _complex(transfers @ frames))
    return np.angle(np.linalg.eigvals([alpha, rest])).sum(axis=(0, -1))


def _principal(frames: Array) -> Array:
    """The sum of the phases, each taken between 0 and π."""
    unitary = _complex(frames)
    phases = np.angle(np.linalg.eigvals(unitary @ unitary.mT)) / 2
    return ((phases + _ADVANCE) % np.pi - _ADVANCE).sum(axis=-1)


def _passed(phases: Array, frames: Array) -> Array:
    return np.rint((phases - _principal(frames)) / np.pi)


def _pieces(flow: Variations) -> Array:
    """One for each radian, and for each e-fold if there are not too many.

    Gauss's rule is symplectic and keeps the sign of every real mode, so those it may step over.
    """
    e_folds = flow.linear.e_folds
    most = min(_MOST_E_FOLDS * 2 / flow.width, flow.most_elements / 4)
    if e_folds.sum() <= most:
        return e_folds
    return np.maximum(2 * flow.radians, np.minimum(e_folds, most / len(e_folds)))


def _balanced(transfers: Array, sizes: Array) -> Array:
    """Units u for each q and 1/u for its p. From the path's sizes, they even out large terms."""
    n = len(sizes) // 2
    terms, unit = abs(transfers).sum(axis=0) * (1 - np.eye(2 * n)), np.sqrt(sizes[:n] / sizes[n:])
    for _ in range(_SWEEPS):
        units = np.append(unit, 1 / unit)
        scaled = terms * units / units[:, None]
        rows, columns = scaled.sum(axis=1), scaled.sum(axis=0)
        unit *= ((rows[:n] + columns[n:]).clip(1) / (columns[:n] + rows[n:]).clip(1)) ** 0.25
    return np.append(unit, 1 / unit)


@lru_cache(maxsize=32)
def _chart(momenta: Named, state: tuple[Symbol, ...]) -> tuple[Array, tuple[Expr, ...]]:
    """The rows and columns of the entries of ∂(q, p)/∂state that are not zero, and those."""
    formulas = [branched(f, {TIME, *state}) for half in zip(*momenta, strict=True) for f in half]
    entries = jacobian(formulas, state).todok()
    return np.array(list(entries)).T, tuple(entries.values())
