"""Reading the order of the arcs off a direct solution, and drawing a first path on them."""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from hamiltonian import Problem, SlidingError
from hamiltonian.arrays import Array
from hamiltonian.equations.active.ends import end_multipliers
from hamiltonian.equations.active.modes import active_sets_of
from hamiltonian.equations.active.orders import Contact, Stretch
from hamiltonian.equations.active.rank import Point
from hamiltonian.equations.active.sets import ActiveSet
from hamiltonian.equations.active.statement import TOUCHES_ONLY
from hamiltonian.symbolic.graph import evaluated, slope, symbols_in
from shooting.methods.collocation.active_sets import laid_out, point_at
from shooting.methods.collocation.path import Path
from shooting.methods.direct.program import SLACK, constants
from shooting.methods.direct.rough import Rough, interpolated, middles, points

_BRIEF = 2  # cells; a switch or a touch between two edges shows on so many at most
_BLURRED = 0.5  # of the mean cell, over which the barrier may spread a switch where cells crowd
_STAGGER = 0.05  # of a cell, by which switches of independent controls are kept apart at first
_SATURATED = 0.1  # of its largest distance, within which a control is taken to reach a bound
_SAG = 30 * SLACK  # by which a barrier keeps a path off a constraint that does not press on it
_WHOLE = Stretch(ActiveSet(frozenset()), 0.0, 1.0)


class Reading:
    """Places are counted in cells, so that 2.5 is the middle of the third."""

    def __init__(self, problem: Problem, rough: Rough) -> None:
        self.problem, self.rough, self.modes = problem, rough, active_sets_of(problem.model)
        self.bolza, self.count = self.modes.bolza, len(rough.controls)
        self.values = constants(problem, rough.unknowns)
        self.active, self.contacts = rough.active.copy(), list[Contact]()
        self._judged: dict[tuple[frozenset[int], tuple[bool, ...]], ActiveSet | None] = {}
        self._sides = self._sides_at(np.arange(self.count) + 0.5)

    def path(self) -> Path:
        stretches = self.stretches()
        self._refuse_endless(stretches)
        self.contacts += self._saturations(stretches)
        multipliers = dict(
            zip(end_multipliers(self.bolza), self.rough.end_multipliers, strict=True)
        )
        nodes = self.problem.clock.at_share(self.rough.edges[:: max(3, self.count // 30)])
        return laid_out(
            self.modes, stretches, self.contacts, self.rows, nodes, self.values, multipliers
        )

    def stretches(self) -> list[Stretch]:
        for j, c in enumerate(self.bolza.constraints):
            if self.modes.smooth(self._sides[0]).is_soft:
                self.active[:, j] = False
            elif c.length:
                self.active[:, j] = True
            elif not self.bolza.is_mixed(j) and self.active[:, j].any():
                self._read_contacts(j)
        self._calm()
        return list(self._stretches(self._spans()))

    def _read_contacts(self, j: int) -> None:
        """Tell a state constraint's touches from its arcs. It is judged at the end of each cell."""
        rough, order = self.rough, self.modes.smooth(self._sides[0]).order(j)
        pressed, self.active[:, j] = rough.active[:, j], False
        excess, ends = self.bolza.constraints[j].excess, np.array([0, self.count])
        is_met = evaluated([excess], self._point(ends))[0] > -SLACK / 10 * rough.scales[j]
        is_near = rough.room[:, j] < 1.1 * SLACK
        for gap in _runs(~pressed) if order > 1 else ():  # it may ring, or sag where μ is zero
            if gap.start > 0 and gap.stop < self.count:
                is_near[gap] |= gap.stop - gap.start <= _BRIEF or rough.room[gap, j].max() < _SAG
        for run in _runs(is_near):
            if not (cells := run.start + np.flatnonzero(pressed[run])).size:
                continue
            first = 0 if run.start == 0 and is_met[0] else cells[0]
            last = self.count if run.stop == self.count and is_met[1] else cells[-1] + 1
            if held := self._parking(j, cells[len(cells) // 2]):
                for i in held:
                    self.active[run, i] |= rough.room[run, i] < _SAG
                self.contacts.append(Contact(j, self._reading(last)))
            elif self._is_touch(j, cells):
                place = np.average(cells + 1, weights=rough.pull[cells, j])
                self.contacts.append(Contact(j, self._reading(place)))
            else:
                self.active[first + (order > 1 and first > 0) : last, j] = True
        if rough.first_pull[j] > 0 and not self.active[0, j] and is_met[0]:
            self.contacts.append(Contact(j, 0.0))

    def _parking(self, j: int, cell: int) -> list[int]:
        """The bounds that alone keep the path on a constraint, as an empty tank stays empty."""
        near = np.flatnonzero(self.rough.active[cell] | (self.rough.room[cell] < _SAG))
        held = [i for i in near.tolist() if self.bolza.constraints[i].pins]
        stationary = self.modes.stationary(ActiveSet(frozenset(held), sides=self._sides[cell]))
        return held if stationary.at_bounds(stationary.smooth.chain(j)[1]) == 0 else []

    def _is_touch(self, j: int, cells: Array) -> bool:
        """One of the first order is a corner, which takes an end, a kink or a switch."""
        sides, cell = self._sides, cells[0]
        if self.modes.smooth(sides[0]).order(j) > 1:
            return len(cells) <= _BRIEF or not self.modes.steering(j, sides[0])
        is_at_kink = len(set(sides[max(cell - 1, 0) : cells[-1] + 3])) > 1
        is_brief = self.rough.edges[cells[-1] + 1] - self.rough.edges[cell] < _BRIEF / self.count
        is_corner = cell == self.count - 1 or self._is_switch(j, cell)
        return (is_at_kink and is_brief) or (len(cells) == 1 and is_corner)

    def _is_switch(self, j: int, cell: int) -> bool:
        """Whether the controls that could hold a constraint go from one bound to another here."""
        steering = self.modes.steering
        rivals = [
            i
            for i in range(self.active.shape[1])
            if self.bolza.is_mixed(i) and steering(i, self._sides[0]) & steering(j, self._sides[0])
        ]
        before, after = self.rough.active[np.clip([cell - 1, cell + 2], 0, self.count - 1)][
            :, rivals
        ]
        return bool((before & ~after).any() and (after & ~before).any())

    def _calm(self) -> None:
        """Where a control rings, on a boundary or singular arc, it meets its bounds briefly."""
        for k in range(self.count):
            if not self._mode(k):
                held = [j for j in np.flatnonzero(self.active[k]) if not self.bolza.is_mixed(j)]
                for j in sorted(
                    np.flatnonzero(self.active[k]),
                    key=lambda j: (j in held, self.rough.pull[k, j] * self.rough.scales[j]),
                ):
                    self.active[k, j] = False
                    if self._mode(k):
                        break
                    self.active[k, j] = True
        for j in range(self.active.shape[1]):
            for run in _runs(self.active[:, j]):
                if run.stop - run.start == 1 and _BRIEF < run.start < self.count - _BRIEF - 1:
                    around = {
                        self._mode(k)
                        for k in range(run.start - _BRIEF, run.stop + _BRIEF)
                        if k != run.start
                    }
                    if len(around) == 1 and (mode := around.pop()) and mode.singular:
                        self.active[run, j] = False

    def _spans(self) -> list[tuple[int, float, float]]:
        """Each constraint's active stretches, with the cells filled in where controls switch."""
        spans = [
            (j, run.start, run.stop)
            for j, column in enumerate(self.active.T)
            for run in _runs(column)
        ]
        for _, parts, _ in self.bolza.namings:
            columns = [self.bolza.controls.index(u) for u in parts]
            own = [
                j
                for j in range(self.active.shape[1])
                if self.active[:, j].any() and self.modes.steering(j, self._sides[0]) & {*parts}
            ]
            is_singular = [
                bool((mode := self._mode(k)) and mode.singular & {*columns})
                for k in range(self.count)
            ]
            for run in _runs(np.array(is_singular)):
                width = np.ptp(self.rough.edges[[run.start, run.stop]]) * self.count
                if run.stop - run.start <= _BRIEF or width < _BLURRED:
                    spans += self._switch(run, columns[0], own)
        return spans

    def _switch(self, run: slice, i: int, own: list[int]) -> list[tuple[int, float, float]]:
        """The spans that fill some cells with bangs, so that a control keeps its mean on them."""
        a, b, u = run.start, run.stop, self.rough.controls[:, i]
        left, right = a - 1 if a else b, b if b < self.count else a - 1
        mean = np.average(u[run], weights=np.diff(self.rough.edges)[run])
        before, after = ([j for j in own if self.active[k, j]] for k in (left, right))
        if before != after:
            place = a + (b - a) * np.nan_to_num(
                (mean - u[right]) / (u[left] - u[right]), nan=0.5
            ).clip(0, 1)
            return [*((j, a, place) for j in before), *((j, place, b) for j in after)]
        # Both neighbours are alike, so there is a short bang of another kind between them.
        others = [
            j
            for j, c in enumerate(self.bolza.constraints)
            if j not in before
            and self.bolza.is_mixed(j)
            and self.bolza.controls[i] in symbols_in(c.excess)
        ]
        closing = {j: 1 - self.rough.room[run, j].mean() / self.rough.room[left, j] for j in others}
        if not closing or (share := max(closing.values())) < 1e-2:
            return [(j, a, b) for j in before]
        start = a + (b - a) * (1 - share) * (0 if a == 0 else 1 if b == self.count else 0.5)
        end, kept = start + (b - a) * share, [j for j in before if self.active[run, j].all()]
        spans = [(j, *span) for j in before for span in ((a, start), (end, b))]
        return [*spans, *((j, start, end) for j in (*kept, max(closing, key=closing.__getitem__)))]

    def _stretches(self, spans: list[tuple[int, float, float]]) -> Iterator[Stretch]:
        groups = self._groups({j for j, *_ in spans})
        table = np.array(spans, float).reshape(-1, 3)
        shifts = (
            _STAGGER
            * np.array([groups[j] for j, *_ in spans])
            / (1 + max(groups.values(), default=0))
        )
        bounds = table[:, 1:] + shifts[:, None] * ((table[:, 1:] > 0) & (table[:, 1:] < self.count))
        cuts = np.unique(
            np.r_[0, self.count, bounds.ravel(), self._crossings()].round(9).clip(0, self.count)
        )
        middle = (cuts[1:] + cuts[:-1]) / 2
        sets = [
            frozenset(table[(bounds[:, 0] < x) & (x < bounds[:, 1]), 0].astype(int).tolist())
            for x in middle
        ]
        keys = list(zip(sets, self._sides_at(middle), strict=True))
        for key, run in groupby(range(len(middle)), keys.__getitem__):
            places = list(run)
            start, end = cuts[places[0]], cuts[places[-1] + 1]
            mode = self._judge(*key, (start + end) / 2)
            if mode and not (mode.singular and end - start < 2 * _STAGGER):
                yield Stretch(mode, self._reading(start), self._reading(end))

    def _groups(self, constraints: set[int]) -> dict[int, int]:
        """A number for each constraint: the same where H or a constraint links their controls."""
        controls, sides = self.bolza.controls, self._sides[0]
        links = [self.modes.steering(j, sides) for j in constraints]
        links += [
            symbols_in(slope(self.bolza.hamiltonian, u)) & {*controls} | {u}
            for u in controls
            if len(controls) > 1
        ]
        numbers = {u: i for i, u in enumerate(controls)}
        for link in links:
            joined = {numbers[u] for u in link}
            numbers = {u: min(joined) if i in joined else i for u, i in numbers.items()}
        return {
            j: min(map(numbers.__getitem__, self.modes.steering(j, sides)), default=0)
            for j in constraints
        }

    def _crossings(self) -> Array:
        """Of the kinks in the states and in time."""
        places = np.linspace(0, self.count, 4 * self.count + 1)[1:-1]
        levels = evaluated(self.modes.surfaces, self._point(places))
        rows, k = np.nonzero(np.diff(levels > 0))
        return places[k] + (places[1] - places[0]) * levels[rows, k] / (
            levels[rows, k] - levels[rows, k + 1]
        )

    def _saturations(self, stretches: list[Stretch]) -> Iterator[Contact]:
        """Where the control that holds a constraint of the first order runs into its own bound."""
        for pair in pairwise(stretches):
            for on, off in (pair, pair[::-1]):
                law, at = self.modes[off.mode], pair[0].end
                for j in self.modes[on.mode].boundary if off.mode.active - on.mode.active else ():
                    if j not in off.mode.active and law.smooth.order(j) == 1:
                        s = np.append(at, np.linspace(on.start, on.end, 9))
                        rate = law.stationary.at_bounds(law.smooth.chain(j)[1])
                        here, *along = np.abs(
                            evaluated(
                                [rate], point_at(self.modes, self.values, s, self.rows(s, on))
                            )[0]
                        )
                        if here < _SATURATED * max(along):
                            yield Contact(j, at)

    def _refuse_endless(self, stretches: list[Stretch]) -> None:
        """Some arcs can be reached only through infinitely many others."""
        for mode, *_ in stretches if len(stretches) > 1 else ():
            law = self.modes[mode]
            for j in (j for j in law.boundary if law.smooth.order(j) >= TOUCHES_ONLY):
                raise SlidingError(
                    f"the constraint {self.bolza.constraints[j].text} is of order {TOUCHES_ONLY} or"
                    " more, so the path reaches it through infinitely many touches, as in"
                    " Robbins's problem"
                )
            if any(law.kelley(u) == 0 and law.hidden[u].equation != 0 for u in law.singular):
                raise SlidingError(
                    "the control chatters, as in Fuller's problem: it first appears beyond the"
                    " second derivative of its switching function, so the singular arc is reached"
                    " through infinitely many switches"
                )

    def _mode(self, cell: int) -> ActiveSet | None:
        return self._judge(
            frozenset(np.flatnonzero(self.active[cell]).tolist()), self._sides[cell], cell + 0.5
        )

    def _judge(
        self, active: frozenset[int], sides: tuple[bool, ...], place: float
    ) -> ActiveSet | None:
        if (active, sides) not in self._judged:
            # In the thick of the cells that have it, where the controls are surest.
            cells = np.flatnonzero(
                (self.active == np.isin(np.arange(self.active.shape[1]), [*active])).all(axis=1)
                & [each == sides for each in self._sides]
            )
            point = self._point(np.array([cells[len(cells) // 2] + 0.5 if cells.size else place]))
            self._judged[active, sides] = self.modes.judged(
                active, sides, {x: np.ravel(v)[0] for x, v in point.items()}
            )
        return self._judged[active, sides]

    def _sides_at(self, places: Array) -> list[tuple[bool, ...]]:
        return list(
            map(tuple, (evaluated(self.modes.surfaces, self._point(places)).T > 0).tolist())
        )

    def _reading(self, place: Array) -> Array:
        return self.problem.clock.at_share(
            np.interp(place, np.arange(self.count + 1), self.rough.edges)
        )

    def _point(self, places: Array) -> Point:
        s = self._reading(places)
        return point_at(self.modes, self.values, s, self.rows(s))

    def rows(self, s: Array, stretch: Stretch = _WHOLE) -> Array:
        """Controls are taken from the cells that lie wholly on the stretch, if any do."""
        rough, bolza, clock = self.rough, self.bolza, self.problem.clock
        shares, start, end = (
            (clock.time(x) - clock.start) / (clock.end - clock.start) for x in (s, *stretch[1:])
        )
        inner = np.flatnonzero(
            (rough.edges[:-1] >= start - 1e-12) & (rough.edges[1:] <= end + 1e-12)
        )
        if len(inner) > 4 and (end - start < 1 or bolza.discount):  # the outer ones may be mixed
            inner = inner[1:-1]
        inner = inner if inner.size else np.arange(self.count)
        controls = interpolated(shares, middles(rough.edges)[inner], rough.controls[inner]).T
        costates = np.zeros((len(bolza.costates), len(s)))
        costates[: len(bolza.states)] = interpolated(
            shares, points(rough.edges)[1:], rough.costates
        ).T
        rows = [rough.states_at(shares).T, costates]
        if bolza.discount:
            rate = evaluated(
                [bolza.discount], dict(zip(self.problem.model.parameters, self.values, strict=True))
            )
            rows.insert(1, costates * np.exp(rate * clock.time(s)))
        return np.vstack([*rows, controls])


def _runs(flags: Array) -> list[slice]:
    bounds = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(*pair) for pair in bounds.reshape(-1, 2).tolist()]
