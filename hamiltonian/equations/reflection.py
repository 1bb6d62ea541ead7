"""Symmetries that turn the interval end for end, and the half of a model that they leave to solve.

Under t → start + end − t, an even variable stays as it is, and an odd one is mirrored in its
centre: the mean of its two boundary values, or else zero. A symmetric solution has every odd
variable at its centre in the middle, and those conditions take the place of the end's.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import combinations

import numpy as np
import sympy
from sympy import Expr, Symbol

from hamiltonian.arrays import Array
from hamiltonian.equations.model import Model
from hamiltonian.symbolic.calculus import TIME
from hamiltonian.symbolic.identities import cancels, exactly, scattered

_MOST_VARIABLES = 16  # every choice of half of them is tried


@dataclass(frozen=True)
class Reflection:
    model: Model
    odd: tuple[bool, ...]  # for each variable

    @cached_property
    def half(self) -> Model:
        """The model up to the middle. Its cost is that of both halves."""
        model, cost = self.model, self.model.running_cost
        return replace(
            model,
            interval=(model.interval[0], sum(model.interval) / 2),
            end_conditions=tuple(y - centre for y, centre in self._centres.items()),
            running_cost=None if cost is None else cost + self._image(cost),
            limit=None,
        )

    def mirrored(self, states: Array, values: tuple[float, ...]) -> Array:
        """The images of some states, with one row per variable."""
        images = (self._images.get(y, y) for y in self.model.variables)
        return self.model.formulas(*images)(0 * states[0], states, values)

    def holds(self, values: tuple[float, ...]) -> bool:
        """Exactly, since an asymmetry far below rounding can move a front from end to end."""
        model = self.model
        exact = {p: exactly(x) for p, x in zip(model.parameters, values, strict=True)}

        def vanishes(expression: Expr) -> bool:
            return cancels(expression.xreplace(exact))

        ends_swap = all(
            any(vanishes(end - start) or vanishes(end + start) for start in model.start_conditions)
            for end in map(self._image, model.end_conditions)
        )
        return ends_swap and all(
            vanishes(self._image(rate) + (-rate if y in self._centres else rate))
            for y, rate in model.equations
        )

    @cached_property
    def _centres(self) -> dict[Symbol, Expr]:
        pairs = zip(self.model.variables, self.odd, strict=True)
        return {y: _centre(self.model, y) for y, is_odd in pairs if is_odd}

    @cached_property
    def _images(self) -> dict[Symbol, Expr]:
        images = {y: 2 * centre - y for y, centre in self._centres.items()}
        return {TIME: sum(self.model.interval) - TIME, **images}

    def _image(self, expression: Expr) -> Expr:
        return expression.xreplace(self._images)


def reflections(model: Model, values: tuple[float, ...]) -> Iterator[Reflection]:
    """The symmetries of a smooth two-point problem that has half its conditions at each end."""
    n = len(model.variables)
    if _is_plain(model) and 2 * len(model.start) == n <= _MOST_VARIABLES:
        for odd in _likely(model, values).T.tolist():
            reflection = Reflection(model, tuple(odd))
            if reflection.holds(values) and _is_plain(reflection.half):
                yield reflection


def _is_plain(model: Model) -> bool:
    """With no switches, and a clock that runs evenly, so that readings mirror as times do."""
    return model.shootable and not model.system.surfaces and model.system.clock.power == 1


def _likely(model: Model, values: tuple[float, ...]) -> Array:
    """The choices of odd variables, one to a column, that hold to rounding at one state.

    That spares SymPy nearly all of them. Where a formula is undefined, the symbols must decide.
    """
    n = len(model.variables)
    odd = _choices(n)
    constants = model.formulas(*model.interval, *(_centre(model, y) for y in model.variables))
    start, end, *centres = constants.at(0.0, [0.0] * n, values)
    centre, signs = np.array(centres)[:, None], np.where(odd, -1, 1)
    offset = 0.01 + 0.09 * scattered(n, 1)
    lapse = np.full(odd.shape[1], 0.37 * (end - start))

    def probe(conditions: tuple[Expr, ...], t: Array, state: Array, flips: Array | int) -> Array:
        rows = model.formulas(*dict(model.equations).values(), *conditions)(t, state, values)
        return np.vstack([rows[:n] * flips, np.abs(rows[n:]).sum(axis=0)])

    before = probe(model.start_conditions, start + lapse, centre + offset, 1)
    after = probe(model.end_conditions, end - lapse, centre + signs * offset, -signs)
    return odd[:, ~(np.abs(before - after) > 1e-6 * np.abs(before)).any(axis=0)]


@cache
def _choices(n: int) -> Array:
    return np.array([[i in odd for odd in combinations(range(n), n // 2)] for i in range(n)])


def _centre(model: Model, y: Symbol) -> Expr:
    first, last = model.start.fixed, model.end.fixed
    return (first[y] + last[y]) / 2 if y in first and y in last else sympy.S.Zero
