"""What tells one arc of a control problem from another."""

from enum import Enum, auto
from typing import NamedTuple

from sympy import Expr


class ActiveSet(NamedTuple):
    active: frozenset[int]  # among the constraints
    singular: frozenset[int] = frozenset()  # among the controls
    sides: tuple[bool, ...] = ()  # whether it lies above each kink in the states or in time

    @property
    def jump(self) -> None:
        """Time never stands still, as it does at a wall of a kinked Lagrangian."""


class Jump(NamedTuple):
    """An instant at which a state constraint is touched, entered or left."""

    constraint: int
    number: int = 0  # among a path's jumps, each of which has a size of its own
    sides: tuple[bool, ...] = ()

    @property
    def jump(self) -> None:
        """Likewise: it has no length at all."""


class Blame(Enum):
    """What is at fault where a guard is negative."""

    CONSTRAINT = auto()  # one that is not active is broken
    MULTIPLIER = auto()  # one that is active pulls the wrong way
    KINK = auto()  # the path is on its other side
    ARC = auto()  # there is no such singular or boundary arc


class Guard(NamedTuple):
    expression: Expr  # which must not be negative
    blame: Blame
    subject: int = 0  # the constraint, or the kink
