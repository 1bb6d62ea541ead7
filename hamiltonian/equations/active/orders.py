"""An order of active sets, with the jumps that it needs and no others."""

from collections.abc import Iterable, Sequence
from itertools import count, groupby, pairwise
from typing import NamedTuple

from hamiltonian.equations.active.modes import ActiveSets
from hamiltonian.equations.active.sets import ActiveSet, Jump
from hamiltonian.errors import SolverError


class Stretch(NamedTuple):
    mode: ActiveSet
    start: float  # on the clock
    end: float


class Contact(NamedTuple):
    """Where a state constraint is touched, or met with a control on its bound."""

    constraint: int
    at: float


def arranged(
    modes: ActiveSets, stretches: Sequence[Stretch], contacts: Iterable[Contact]
) -> tuple[tuple[ActiveSet | Jump, ...], list[float]]:
    """The order and its edges. Gaps between the stretches close, and like neighbours merge."""
    runs = [
        list(run) for _, run in groupby((s for s in stretches if s.end > s.start), lambda s: s.mode)
    ]
    if not runs:
        raise SolverError("no arc is left")
    starts = [
        0.0,
        *((old[-1].end + new[0].start) / 2 for old, new in pairwise(runs)),
    ]
    arcs: dict[float, ActiveSet | None] = {
        s: run[0].mode for s, run in zip(starts, runs, strict=True)
    }
    arcs[1.0] = None
    wanted: dict[float, set[int]] = {s: set() for s in arcs}
    for j, at in contacts:
        around = arcs[max(s for s in arcs if s <= min(max(at, 0), starts[-1]))] or runs[-1][0].mode
        nearest = min(arcs, key=lambda s: abs(s - at))
        # One of the first order is a corner, so it belongs to a switch.
        if modes.smooth(around.sides).order(j) == 1 or abs(nearest - at) < 1e-12 or not 0 < at < 1:
            wanted[nearest].add(j)
        elif j not in around.active:
            arcs[at], wanted[at] = around, {j}

    order, edges, numbers, before = list[ActiveSet | Jump](), list[float](), count(1), None
    for s, after in sorted(arcs.items()):
        sides = (after or before).sides  # type: ignore[union-attr]
        for j in sorted(_jumps(modes, before, after, wanted[s])):
            order.append(Jump(j, next(numbers), sides))
            edges.append(s)
        order += [after] if after else []
        edges.append(s)
        before = after
    return tuple(order), edges


def _jumps(
    modes: ActiveSets, before: ActiveSet | None, after: ActiveSet | None, wanted: set[int]
) -> set[int]:
    old, new = (mode.active if mode else frozenset() for mode in (before, after))
    smooth, bolza = modes.smooth((after or before).sides), modes.bolza  # type: ignore[union-attr]
    met = {j for j in old ^ new if not bolza.is_mixed(j)}
    if before and after:
        is_swap = bool(old - new and new - old)
        is_possible = {j for j in wanted - (old & new) if is_swap or j not in met}
        return {j for j in met if smooth.order(j) > 1} | is_possible
    return {
        j
        for j in met | wanted
        if not bolza.is_fixed(smooth.constraints[j].excess, int(after is None))
    }
