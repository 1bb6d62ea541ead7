"""A control problem's modes, for collocation: its active sets, and the jumps between them."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import groupby
from typing import Any

from sympy import Expr, Symbol

from hamiltonian import deadline
from hamiltonian.equations.active.ends import end_conditions
from hamiltonian.equations.active.junctions import junction_conditions
from hamiltonian.equations.active.laws import ArcLaw, JumpLaw, Stationary
from hamiltonian.equations.active.rank import Point, singular_controls
from hamiltonian.equations.active.sets import ActiveSet, Jump
from hamiltonian.equations.active.statement import Smooth, algebraic_variables
from hamiltonian.equations.conditions import Condition
from hamiltonian.equations.model import Model
from hamiltonian.symbolic.graph import symbols_in
from hamiltonian.symbolic.kinks import surfaces


class ActiveSets:
    excesses: tuple[Expr, ...] = ()  # an unknown may reach its bounds, so no step is kept from them
    times: tuple[Expr, ...] = ()

    def __init__(self, model: Model) -> None:
        self.model, self.bolza, self.clock = model, model.bolza, model.system.clock
        self.variables, self.algebraic = model.variables, algebraic_variables(model)
        self.unknowns = self.bolza.unknowns
        self.parameters = tuple(p for p in model.parameters if p not in self.unknowns)
        formulas = (*self.bolza.rates, self.bolza.cost, *(c.excess for c in self.bolza.constraints))
        marks = (g for g in model.system.marks if symbols_in(g).isdisjoint(self.bolza.controls))
        self.surfaces = surfaces([*formulas, *marks])
        self._kept: dict[tuple[Any, ...], Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return active_sets_of, (self.model,)

    def __getitem__(self, mode: ActiveSet | Jump) -> Any:
        if isinstance(mode, Jump):
            return self._once(JumpLaw, self.smooth(mode.sides), mode)
        return self._once(ArcLaw, self.smooth(mode.sides), mode, self.stationary(mode))

    def smooth(self, sides: tuple[bool, ...]) -> Smooth:
        return self._once(ActiveSets._smooth, self, sides)

    def stationary(self, mode: ActiveSet) -> Stationary:
        return self._once(Stationary, self.smooth(mode.sides), mode.active)

    def conditions(self, order: tuple[ActiveSet | Jump, ...]) -> list[Condition]:
        return self._once(ActiveSets._conditions, self, order)

    def judged(
        self, active: Iterable[int], sides: tuple[bool, ...], point: Point
    ) -> ActiveSet | None:
        """The mode in which these constraints are active near a point, if there is one."""
        mode = ActiveSet(frozenset(active), sides=sides)
        if (singular := singular_controls(self.stationary(mode), point)) is None:
            return None
        return mode._replace(singular=frozenset(map(self.bolza.controls.index, singular)))

    def steering(self, index: int, sides: tuple[bool, ...]) -> frozenset[Symbol]:
        """The controls that can hold a constraint."""
        return symbols_in(self.smooth(sides).chain(index)[-1]) & {*self.bolza.controls}

    def name(self, mode: ActiveSet) -> str:
        """What each control does, and then each constraint that is active."""
        if self.smooth(mode.sides).is_soft:
            return "smoothed"
        bolza, words = self.bolza, {}
        singular = {bolza.controls[i] for i in mode.singular}
        for name, parts, known in bolza.namings:
            otherwise = "singular" if singular & {*parts} else "interior"
            words[name] = next((word for held, word in known if held <= mode.active), otherwise)
        texts = [
            *dict.fromkeys(
                c.text for j, c in enumerate(bolza.constraints) if j in mode.active and c.text
            )
        ]
        if len(words) == 1:
            return ", ".join([*(w for w in words.values() if w != "interior" or not texts), *texts])
        return ", ".join([*(f"{u} {word}" for u, word in words.items()), *texts]) or "free"

    def reported(self, order: Sequence[ActiveSet | Jump], real: Sequence[int]) -> list[int]:
        """Of the arcs that have a length, those that start with a change or a touch."""
        real = [k for k in real if isinstance(order[k], ActiveSet)]

        def identity(k: int) -> Any:
            jumps = sum(isinstance(mode, Jump) for mode in order[:k])
            return jumps, self.name(order[k]), order[k].sides  # type: ignore[arg-type]

        return [next(run) for _, run in groupby(real, identity)]

    def _smooth(self, sides: tuple[bool, ...]) -> Smooth:
        return Smooth(self.model, dict(zip(self.surfaces, sides, strict=True)))

    def _conditions(self, order: tuple[ActiveSet | Jump, ...]) -> list[Condition]:
        laws = [self[mode] for mode in order]
        return [*end_conditions(laws), *junction_conditions(order, laws)]

    def _once(self, make: Callable[..., Any], *arguments: Any) -> Any:
        key = (make, *arguments)
        if (kept := self._kept.get(key)) is None:
            with deadline.doing("deriving the equations"):
                kept = self._kept[key] = make(*arguments)
        return kept


def active_sets_of(model: Model) -> ActiveSets:
    """Equal models share theirs, whatever their guesses."""
    return _shared(model.unguessed)


_shared = lru_cache(maxsize=64)(ActiveSets)
