"""Infinite intervals: solving on longer and longer cuts, until the answer stands still.

The far half of a cut feels its false end, so two cuts are compared on the near half of the
shorter. A variable has a limit if it is flat all along the far half.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hamiltonian import InputError, Problem, SolverError, Trajectory, deadline
from hamiltonian.arrays import Array
from hamiltonian.endless import REACH, EndlessProblem, origin
from hamiltonian.errors import IllConditionedError, NotIsolatedError
from hamiltonian.integration.trajectory import times_within
from hamiltonian.symbolic.value import Value
from shooting.methods.collocation.attempts import opening
from shooting.methods.collocation.settle import PATIENT
from shooting.methods.collocation.verify import verified
from shooting.methods.guess import Guess
from shooting.solution import Solution

# Solves a cut, from a solution on another if one is given.
SolveCut = Callable[[Problem, Solution | None], Solution]

_OPENINGS = (1, 1 / 4, 4)  # multiples of the first reach, to be tried in turn
_FACTORS = (1.5, 1.5, 2, 2, 2, 4, 4)  # gentle ones suit a tail that fades exponentially
_BOLDEST = 10  # for one that fades as a power
_LONGEST = 1e15  # times the first reach
_MOST_ELEMENTS = 1000  # a path that needs more keeps oscillating
_STILL = 1e-9  # of each variable's size
_SMALL_UNKNOWN = 1e-3  # one that tends to zero is measured against this
_FADING = 0.8  # a drift that shrinks by this factor from cut to cut is on its way to a limit
_VISIBLE = 0.02  # of a variable's size: the distance from its limit that shows in a plot


class Unending(Solution):
    """A solution on an infinite interval. Its `trajectory` is that of a cut.

    At an infinite end, each variable has its limit, or NaN if it has none.
    """

    problem: EndlessProblem
    cut: Solution
    shorter: Solution  # the shortest cut that agrees with it

    @classmethod
    def of(
        cls, problem: EndlessProblem, shorter: Solution, cut: Solution, error: float
    ) -> "Unending":
        solution = object.__new__(cls)  # the cut has been verified already
        found = {k: v for k, v in cut.problem.parameters.items() if k != REACH.name} | cut.unknowns
        vars(solution).update(
            vars(cut),
            problem=problem.replace(**found),
            cut=cut,
            shorter=shorter,
            error_estimate=max(cut.error_estimate, error),
            totals={
                k: v if _agree(shorter.totals[k], v) else np.nan for k, v in cut.totals.items()
            },
        )
        return solution

    def __call__(self, t: ArrayLike) -> dict[str, Any]:
        sample = self.sample(t)
        return {y: sample[y] if np.ndim(t) else float(sample[y]) for y in self.problem.variables}

    @property
    def start(self) -> dict[str, float]:
        return dict(zip(self.problem.variables, _limits(self.cut, 0).tolist(), strict=True))

    @property
    def end(self) -> dict[str, float]:
        return dict(zip(self.problem.variables, _limits(self.cut, 1).tolist(), strict=True))

    def sample(self, t: ArrayLike | None = None) -> dict[str, Any]:
        """At any times; by default, on the part of the interval where something happens."""
        times = times_within(self._eventful if t is None else t, *self.problem.interval)
        flat, cut = times.ravel(), self.cut
        offsets = flat - origin(cut.problem)
        limits = np.array([_limits(cut, 0), _limits(cut, 1)])[(offsets > 0).astype(int)].T
        far = np.isinf(flat) | (abs(offsets) > _reach(cut) / 2) & np.isfinite(limits).all(axis=0)
        cut = self.reaching(2 * abs(offsets[~far]).max(initial=0))
        table = cut.sample(np.where(far, origin(cut.problem), flat))
        if far.any():
            model = cut.problem.model
            formulas = model.formulas(*model.variables, *dict(model.observables).values())
            rows = [flat[far], *formulas(flat[far], limits[:, far], cut.problem.values)]
            for column, row in zip(table.values(), rows, strict=True):
                column[far] = row
        return {name: column.reshape(times.shape)[()] for name, column in table.items()}

    def summary(self) -> dict[str, Any]:
        starts = {f"{name}_start": value for name, value in self.start.items()}
        ends = {f"{name}_end": value for name, value in self.end.items()}
        return self.cut.summary() | starts | ends | self.totals

    @np.errstate(all="ignore")
    def reaching(self, reach: float) -> Solution:
        """The solution on a cut that is at least this long."""
        if reach > _LONGEST * self.problem.first_reach:
            raise InputError(f"{reach / 2:g} is too far out to be sampled; choose a nearer time")
        cut = self.cut
        while _reach(cut) < reach:
            further = min(reach, _BOLDEST * _reach(cut))
            cut = _extended(cut, cut.problem.replace(**{REACH.name: further}))
        return cut

    @cached_property
    def _eventful(self) -> Array:
        path, centre = self.cut.trajectory, origin(self.cut.problem)
        t, edges = path.clock.time(path.mesh), list(self.problem.interval)
        for end, side in _infinite_ends(self.cut):
            off = abs(path.states(path.mesh).T - _limits(self.cut, end)) > _VISIBLE * path.size
            last = (side * (t[off.any(axis=1)] - centre)).max(initial=0)
            edges[end] = centre + side * min(
                1.5 * last or self.problem.first_reach, _reach(self.cut) / 2
            )
        times = np.unique(
            [*np.linspace(edges[0], edges[1], 1001), *t[:: 1 + len(t) // 1000], *path.switch_times]
        )
        return times[(times >= edges[0]) & (times <= edges[1])]


def solve_endless(problem: EndlessProblem, guess: Solution | None, solve_cut: SolveCut) -> Solution:
    """Lengthen a cut until the answer stands still, and each variable has its limit or has none."""
    cut = _first_cut(problem, guess, solve_cut)
    best: Unending | None = None
    earlier, change, longest = np.array(np.inf), np.inf, _LONGEST * _reach(cut)
    for factor in chain(_FACTORS, repeat(_BOLDEST)):
        if factor * _reach(cut) > longest or len(cut.trajectory.mesh) > _MOST_ELEMENTS:
            break
        try:
            longer = lengthened(cut, factor, solve_cut)
        except SolverError as error:
            deadline.check()
            if not best and isinstance(error, IllConditionedError | NotIsolatedError):
                raise
            break
        change, drift = _change(cut, longer), _drift(longer)
        if change <= _STILL and _is_level(longer):
            best = Unending.of(problem, best.shorter if best else cut, longer, change)
            if not ((drift > _STILL) & (drift < _FADING * earlier)).any():
                break
        cut, earlier = longer, drift
    if best:
        return best
    fault = "the answer keeps changing" if change > _STILL else "the path does not level out"
    raise SolverError(
        f"no solution found: {fault} as the interval is lengthened to {_reach(cut):.3g}; check that"
        " the equations let a path approach the conditions at infinity"
    )


def borne_out(problem: EndlessProblem, cut: Solution) -> Unending | None:
    """The solution that a cut stands for, if it is long enough."""
    with suppress(SolverError):
        longer = lengthened(cut)
        if (change := _change(cut, longer)) <= _STILL and _is_level(cut):
            return Unending.of(problem, cut, longer, change)
    return None


def lengthened(cut: Solution, factor: float = 1.5, solve_cut: SolveCut | None = None) -> Solution:
    longer = cut.problem.replace(**{REACH.name: factor * _reach(cut)})
    try:
        return _extended(cut, longer)
    except SolverError as error:
        if not solve_cut or isinstance(error, IllConditionedError | NotIsolatedError):
            raise
    return solve_cut(longer, cut)


def _first_cut(problem: EndlessProblem, guess: Solution | None, solve_cut: SolveCut) -> Solution:
    if isinstance(guess, Unending):
        return solve_cut(
            problem.cut(max(_reach(guess.shorter), problem.first_reach)), guess.shorter
        )
    failures = []
    for multiple in _OPENINGS:
        try:
            cut = problem.cut(multiple * problem.first_reach)
            return _extended(guess, cut) if guess else solve_cut(cut, None)
        except (SolverError, InputError) as error:  # a short cut may leave out a condition
            failures.append(error)
    raise failures[0]


def _extended(known: Solution, problem: Problem) -> Solution:
    """Solve a longer cut, from a path that stays where the known one ends."""
    path, clock = known.trajectory, problem.clock

    def states(s: Array) -> Array:
        return path.states(path.reading(clock.time(s).clip(path.clock.start, path.clock.end)))

    mesh = clock.reading(path.clock.time(path.mesh).clip(clock.start, clock.end))
    return verified(opening(problem, Guess(states, mesh, mesh[::2]), PATIENT))


def _reach(cut: Solution) -> float:
    return cut.problem.parameters[REACH.name]


def _infinite_ends(cut: Solution) -> list[tuple[int, int]]:
    """The clock's reading at each, and its sign."""
    return [(end, 2 * end - 1) for end in (0, 1) if cut.problem.model.interval[end].has(REACH)]


def _offsets(cut: Solution) -> Array:
    """Points that resolve a path, as shares of the reach from the origin."""
    path = cut.trajectory
    s = np.union1d(path.mesh, np.linspace(0, 1, 101))
    return (path.clock.time(s) - origin(cut.problem)) / _reach(cut)


def _change(cut: Solution, longer: Solution) -> float:
    shares = _offsets(cut)
    t = origin(cut.problem) + _reach(cut) * shares[abs(shares) <= 0.5]
    before, after = (np.array(list(each(t).values())) for each in (cut, longer))
    moves = abs(after - before).max(axis=1) / cut.trajectory.size
    old, new = (np.array(list(each.unknowns.values())) for each in (cut, longer))
    return float(np.append(moves, abs(new - old) / np.maximum(abs(new), _SMALL_UNKNOWN)).max())


def _drift(cut: Solution) -> Array:
    """[end, variable]: the range on the far half, relative to the size; 0 at a finite end."""
    path, shares, drift = cut.trajectory, _offsets(cut), np.zeros((2, len(cut.start)))
    for end, side in _infinite_ends(cut):
        t = origin(cut.problem) + _reach(cut) * shares[side * shares >= 0.5]
        states = path.states(path.clock.reading(t).clip(0, 1))
        drift[end] = np.ptp(states, axis=1) / path.size
    return drift


def _limits(cut: Solution, end: int) -> Array:
    state = cut.trajectory.last if end else cut.trajectory.first
    return np.where(_drift(cut)[end] <= _STILL, state, np.nan)


def _is_level(cut: Solution) -> bool:
    return bool((_drift(cut)[_conditioned(cut)] <= _STILL).all())


def _conditioned(cut: Solution) -> Array:
    """[end, variable]: whether a condition involves it there."""
    model = cut.problem.model
    linked = set().union(*(condition.atoms(Value) for condition in model.linked))
    ends = zip(model.interval, (model.start_conditions, model.end_conditions), strict=True)
    return np.array(
        [
            [Value(y, time) in linked or any(c.has(y) for c in own) for y in model.variables]
            for time, own in ends
        ]
    )


def _agree(one: float, other: float) -> bool:
    return abs(one - other) <= 100 * _STILL * abs(other)


def comparable(solutions: Sequence[Solution]) -> list[Trajectory]:
    """The solutions' paths. Those on an infinite interval are all cut alike."""
    unending = [each for each in solutions if isinstance(each, Unending)]
    reach = max((_reach(each.cut) for each in unending), default=0)
    return [each.trajectory for each in [each.reaching(reach) for each in unending] or solutions]
