"""Newton's method on a branch: one parameter is solved for too, so a fold is an ordinary point.

The linearised equations then have a line of solutions, along the branch's tangent. Each correction
is the one at right angles to it (pseudo-arclength, in Moore and Penrose's form). The blocks are
nearly singular at a fold, but their large errors lie along the tangent, and drop out with it.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hamiltonian.arrays import Array
from shooting.algebra.factors import scatter
from shooting.methods.collocation.linearised import ROUNDING, Change, Linearised, gaps_of, misses_of
from shooting.methods.collocation.path import Free, Path
from shooting.methods.newton import Step

_MET = 1e-12  # of the parameter's scale


class OnBranch(Linearised):
    """For a single path. Each change has a fourth part, which is the parameter's."""

    @property
    def free(self) -> Free:
        assert self.point.free
        return self.point.free

    @cached_property
    def direction(self) -> Change:
        """The tangent, of unit length, on which the parameter rises."""
        slopes = (*self._response_to(self.point, self.free.place)[0], np.ones((1, 1)))
        length = np.linalg.norm(self._scaled(slopes))
        return tuple(part / length for part in slopes)

    def ahead(self, path: Path, length: float) -> Path:
        """The prediction of the path that lies some way along the tangent."""
        return self.moved(path, self.step._replace(change=self.direction), length)

    def moved(self, path: Path, step: Step, damping: float = 1.0) -> Path:
        values = list(path.values)
        values[self.free.place] += damping * step.change[3].item()
        return replace(super().moved(path, step, damping), values=tuple(values))

    def uncertainty(self, path: Path) -> Array:
        """How far rounding can move the branch, for a path may slide along it."""
        y, rows = np.abs(path.y[:, :-1]) + np.abs(path.y[:, 1:]), self.blocks.conditions.shape[1]
        gaps = ROUNDING * y * scatter(*y.shape[1:])
        change = self._newton(np.zeros_like(path.rises), gaps, np.zeros((1, rows)))
        return np.array([self._as_step(*change).largest])

    def miss(self, path: Path) -> Array:
        """At a fold a condition may respond to the parameter alone, so that counts too."""
        misses = misses_of(path)
        slopes = misses_of(path, lambda formulas: formulas.by_parameter(self.free.place))
        misses[np.abs(misses) < _MET * np.abs(slopes) * self.free.scales[-1]] = 0
        return self.blocks.miss(misses, gaps_of(path), self.size)

    def _newton(self, defects: Array, gaps: Array, misses: Array) -> tuple[Change, Array]:
        change, miss = self._solve(defects, gaps, misses)
        change = (*change, np.zeros((1, 1)))
        along = self._scaled(change) @ self._scaled(self.direction)
        return tuple(c - along * d for c, d in zip(change, self.direction, strict=True)), miss

    def _as_step(self, change: Change, miss: Array) -> Step:
        step = super()._as_step(change, miss)
        shifts = (part / self.free.scales[-1] for part in change[3:])
        return step._replace(relative=np.hstack([step.relative, *shifts]))

    def _scaled(self, change: Change) -> Array:
        """A vector whose length is the change's: the root mean square over the interval."""
        (dy, _, dz, dk), path, scales = change, self.point, self.free.scales
        n, m = dy.shape[2], path.unknowns.shape[1]
        shares = np.convolve(np.abs(path.lengths[0]), [0.5, 0.5])
        states = dy[0] / scales[:n] * np.sqrt(shares)[:, None]
        return np.append(states, np.append(dz[0, :m], dk) / scales[n:])
