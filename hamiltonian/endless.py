"""A problem on an infinite interval, as the family of its cuts."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from hamiltonian.equations.model import Model
from hamiltonian.equations.showing import written_out
from hamiltonian.errors import InputError
from hamiltonian.problem import Problem
from hamiltonian.symbolic.calculus import TIME, centres, derivative, symbol
from hamiltonian.symbolic.formulas import Formulas
from hamiltonian.symbolic.value import Value

# How far the model's interval runs towards each infinite end. No user's name has a space.
REACH = symbol("the cut")

_USUAL_REACH = 8.0  # equations tend to be scaled so that things happen within a few units
_STEPS_TO_REST = 8  # of Gauss and Newton, for the variables that have no condition at infinity
_NEUTRAL = 1e-7  # of the fastest rate; rounding splits a double zero by about as much
_LENGTHS = 2.0 ** np.arange(-120, 120)


class EndlessProblem(Problem):
    """Its model has one more parameter, REACH, which is the solver's to choose."""

    endless = True

    def __init__(
        self,
        model: Model,
        parameters: Mapping[str, Any],
        name: str = "problem",
        statement: Mapping[str, Any] | None = None,
    ) -> None:
        bare = replace(model, requirements=(), limit=None)
        reach = _first_reach(Problem(bare, {**parameters, REACH.name: _USUAL_REACH}))
        super().__init__(model, {**parameters, REACH.name: reach}, name, statement)
        # The conditions at infinity that a path must meet unasked, each with its end.
        self.spare = _spare(self)

    @property
    def parameters(self) -> Mapping[str, Any]:
        return MappingProxyType({k: v for k, v in self._parameters.items() if k != REACH.name})

    @property
    def interval(self) -> tuple[float, float]:
        first, last = (end.has(REACH) for end in self.model.interval)
        return -math.inf if first else self.clock.start, math.inf if last else self.clock.end

    @property
    def first_reach(self) -> float:
        """Far enough to take in every place that the statement singles out."""
        return self._parameters[REACH.name]

    def replace(self, /, **changes: Any) -> "EndlessProblem":
        changes = self.model.reworking.in_parts(changes)
        for name in changes.keys() - {*self.parameters, *self.unknowns}:
            self.require_parameter(name)
        return EndlessProblem(self._stated, self._merged(changes), self.name, self._statement)

    def derivation(self) -> dict[str, list[str]]:
        return written_out(self.model, {REACH: sympy.Symbol("inf")})

    def cut(self, reach: float) -> Problem:
        model = _without(self._stated, self.spare) if self.spare else self._stated
        return Problem(model, self._merged({REACH.name: reach}), self.name, self._statement)


def origin(cut: Problem) -> float:
    """Where the reach is counted from: the finite end, or else zero."""
    ends = zip(cut.model.interval, cut.interval, strict=True)
    return next((time for end, time in ends if not end.has(REACH)), 0.0)


def _spare(problem: Problem) -> tuple[tuple[int, Expr], ...]:
    """A surplus of conditions, taken from where too few modes grow to need them all.

    Where every mode fades, as ahead of Fisher's front, paths come to rest by themselves.
    """
    model = problem.model
    ends = [list(model.start_conditions), list(model.end_conditions)]
    surplus = sum(map(len, [*ends, model.linked])) - len(model.variables) - len(model.unknowns)
    if surplus <= 0 or model.controlled:
        return ()
    room = [
        len(own) - _growing(problem, end) if model.interval[end].has(REACH) else 0
        for end, own in enumerate(ends)
    ]
    spare: list[tuple[int, Expr]] = []
    for _ in range(surplus):
        if room[end := int(np.argmax(room))] <= 0:
            is_front = all(ends) and model.linked and len(_sides(model)) == 2
            front = ". For a front, check its direction, or add a term c*y' with an unknown c"
            raise InputError(
                "there are more conditions than variables and unknowns, and paths do not meet those"
                f" at infinity by themselves; remove {surplus - len(spare)}{front * bool(is_front)}"
            )
        room[end] -= 1
        spare.append((end, ends[end].pop()))
    return tuple(spare)


def _growing(problem: Problem, end: int) -> int:
    """How many modes grow towards an infinite end, at the state of rest that it asks for."""
    model, t = problem.model, (problem.clock.start, problem.clock.end)[end]
    fixed, n = (model.start, model.end)[end].fixed, len(model.variables)
    given = dict.fromkeys(model.variables, sympy.S.Zero) | fixed
    state = model.formulas(*given.values())(t, np.zeros(n), problem.values)
    field, free = model.formulas(*model.system.field), [y not in fixed for y in given]
    slopes = model.formulas(*(derivative(f, y) for f in model.system.field for y in given))
    with np.errstate(all="ignore"):
        for _ in range(_STEPS_TO_REST):
            jacobian = np.nan_to_num(slopes(t, state, problem.values).reshape(n, n))
            rates = np.nan_to_num(field(t, state, problem.values))
            state[free] -= np.linalg.lstsq(jacobian[:, free], rates)[0]
    growth = np.linalg.eigvals((2 * end - 1) * jacobian)
    return int((growth.real > _NEUTRAL * np.abs(growth).max()).sum())


@lru_cache(maxsize=32)
def _without(model: Model, spare: tuple[tuple[int, Expr], ...]) -> Model:
    ends = enumerate((model.start_conditions, model.end_conditions))
    start, end = (tuple(c for c in own if (i, c) not in spare) for i, own in ends)
    return replace(model, start_conditions=start, end_conditions=end)


def _first_reach(cut: Problem) -> float:
    """The places are the times of conditions, and each c in a term t − c of a field or a guess."""
    model, length = cut.model, _natural_length(cut)
    places = {value.args[1] for condition in model.linked for value in condition.atoms(Value)}
    places |= set(centres((f for _, f in (*model.equations, *model.guess)), model.variables))
    finite = [place for place in places if not place.has(REACH)]
    # As variables, the parameters may make a place infinite with no complaint.
    times = Formulas(TIME, model.parameters, (), finite)(0.0, cut.values, ()) - origin(cut)
    distances = np.concatenate([times * side for side in _sides(model)])
    return float(2 * distances[np.isfinite(distances)].max(initial=length / 2))


def _natural_length(cut: Problem) -> float:
    """The distance at which the field, at the given values, makes for a few e-folds or radians."""
    model, n = cut.model, len(cut.variables)
    given = dict.fromkeys(model.variables, sympy.S.Zero) | model.end.fixed | model.start.fixed
    state = model.formulas(*given.values())(origin(cut), np.zeros(n), cut.values)
    field = [
        f.xreplace(dict.fromkeys(model.open_controls, sympy.S.One)) for f in model.system.field
    ]
    slopes = model.formulas(*(derivative(f, y) for f in field for y in given))
    t = origin(cut) + _sides(model)[-1] * _LENGTHS
    jacobians = slopes(t, np.repeat(state[:, None], len(t), 1), cut.values).T.reshape(-1, n, n)
    rates = np.abs(np.linalg.eigvals(np.where(np.isfinite(jacobians), jacobians, 0))).max(axis=1)
    # A strong pole makes for many at any distance, so look for where their number rises.
    enough = np.diff(1 * (rates * _LENGTHS > _USUAL_REACH), prepend=1) > 0
    length = _LENGTHS[enough.argmax()] if enough.any() else _USUAL_REACH
    return _USUAL_REACH if 1 / 30 < length / _USUAL_REACH < 30 else float(length)


def _sides(model: Model) -> list[int]:
    return [side for side, end in zip((-1, 1), model.interval, strict=True) if end.has(REACH)]
