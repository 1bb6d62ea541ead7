"""`follow`: one branch of solutions, round its folds."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hamiltonian import InputError, InputWarning, Problem, SolverError, deadline
from hamiltonian.arrays import finite, listed
from hamiltonian.errors import expect
from hamiltonian.stating.problem_file import as_problem
from shooting.budget import TIME_LIMIT
from shooting.methods.endless.unending import Unending
from shooting.methods.walking import Found, Point, Range, walk, walk_endless
from shooting.progress import progress_bar
from shooting.solution import Solution
from shooting.solve import solve
from shooting.storage.netcdf import provenance
from shooting.studies.rows import (
    OK,
    Columns,
    Row,
    column_rank,
    row_of,
    tabulated,
    times_to_report,
)
from shooting.verification import MAX_UNCERTAINTY

if TYPE_CHECKING:
    from xarray import Dataset

INTERRUPTED = "it was interrupted"

_MOST_POINTS = 5000
# Shares of the range. The looser one only explains a failure, for such a branch may yet bend away.
_STUCK, _NEARLY_STUCK = 1e-8, 1e-4
_VAST = 1e12  # times the first size


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """Solutions in their order along a branch. The folds are among them."""

    parameter: str
    solutions: tuple[Solution, ...]
    rows: list[Row]  # as in a scan
    folds: list[Row]
    reason: str  # why it ends where it does
    complete: bool  # false if it was cut short, by the time limit, Ctrl-C or a failure

    def __repr__(self) -> str:
        name, folds = self.solutions[0].problem.name, [row[self.parameter] for row in self.folds]
        where = f"folds at {self.parameter} = {', '.join(f'{k:.9g}' for k in folds)}"
        points = f"{len(self.rows)} points and {where if folds else 'no fold'}"
        return f"<Branch of {name!r} with {points}; {self.reason}>"

    def table(self) -> Columns:
        """The rows as columns, with one more, `fold`, that is 1 at each fold."""
        columns = tabulated(self.rows)
        is_fold = [any(row is fold for fold in self.folds) for row in self.rows]
        ordered = {name: columns[name] for name in sorted(columns, key=column_rank)}
        return ordered | {"fold": np.array(is_fold, np.int32)}

    def to_xarray(self) -> "Dataset":
        """The table along the dimension `point`, with the parameters as coordinates."""
        import xarray

        problem, table = self.solutions[0].problem, self.table()
        fixed = {k: v for k, v in problem.parameters.items() if k != self.parameter}
        options = {"method": "collocation", "backend": None, "followed": self.parameter}
        return xarray.Dataset(
            {name: ("point", column) for name, column in table.items() if name not in fixed},
            coords=fixed,
            attrs=provenance(problem, options) | {"reason": self.reason},
        ).set_coords(self.parameter)


def follow(
    problem: Problem | str | Path,
    span: Mapping[str, Sequence[float]] | None = None,
    /,
    *,
    start: float | None = None,
    guess: Solution | Mapping[str, Any] | None = None,
    derivatives: bool = False,
    at: ArrayLike | None = None,
    time_limit: float = TIME_LIMIT,
    progress: bool = False,
    **named: Sequence[float],
) -> Branch:
    """Follow one branch from k = A towards B, round folds, until k leaves that range.

    Give the range as a keyword, k=(A, B), or in `span`. The first point is solved as by `solve`,
    with its `guess`; `start` puts it inside the range. `derivatives` and `at` are as in `scan`.
    A branch that is cut short, by a failure, by Ctrl-C or by the `time_limit` for all of it, is
    returned with a warning.
    """
    expect(span, Mapping | None, "a range by name, such as {'k': (0.1, 4)}")
    with deadline.enforced(time_limit):
        problem = as_problem(problem)
        name, first, last = _range(problem, {**(span or {}), **named})
        within, sense = Range(name, *sorted((first, last))), np.sign(last - first)
        first = first if start is None else finite("start", start)
        if not within.low <= first <= within.high or first == last:
            raise InputError(f"start must lie in the range of {name}, short of {last:g}")
        times = times_to_report(problem, [name], at)
        solution = solve(problem.replace(**{name: first}), guess=guess, time_limit=time_limit)
        time_left = deadline.remaining()

    found: list[Found] = []
    try:
        with (
            progress_bar(f"Following {name}", None, show=progress) as advance,
            deadline.within(time_left),
            np.errstate(all="ignore"),
        ):
            for each in _branch(solution, within, sense):
                found.append(each)
                advance(1)
                if len(found) > 1 and (ending := _ending(found)):
                    break
            else:
                raise SolverError(f"it has not left the range after {_MOST_POINTS} points")
        reason, complete = ending, True
    except deadline.OutOfTime:
        reason, complete = f"it stopped at the time limit of {time_limit:g} s", False
    except KeyboardInterrupt:
        reason, complete = INTERRUPTED, False
    except SolverError as error:
        runaway = _runaway([each.point for each in found], _NEARLY_STUCK) if found else None
        reason, complete = runaway or f"it could not go on ({error})", bool(runaway)
    kept = [(each.solution, bool(each.kind)) for each in found if each.kind != "crossing"]
    kept = kept or [(solution, False)]
    reason = f"at {name} = {kept[-1][0].problem.parameters[name]:.9g}, {reason}"

    for turn in (each.point for each in found if each.kind == "crossing"):
        note = f"{name} turns back near {turn.value:.4g}, where branches seem to cross"
        warnings.warn(f"{note}; that is not listed as a fold", InputWarning, stacklevel=2)
    if not complete:
        warnings.warn(f"the branch is unfinished: {reason}", InputWarning, stacklevel=2)
    rows = [
        {
            **each.problem.parameters,
            **row_of(each, times, derivatives and not is_fold),
            "status": OK,
        }
        for each, is_fold in kept
    ]
    folds = [row for row, (_, is_fold) in zip(rows, kept, strict=True) if is_fold]
    return Branch(name, tuple(each for each, _ in kept), rows, folds, reason, complete)


def _range(problem: Problem, given: dict[str, Any]) -> tuple[str, float, float]:
    if problem.closed_forms:
        raise InputError("the swimmer has one solution at each value, and so no fold; use scan")
    if len(given) != 1:
        raise InputError(
            f"give a range for one parameter, such as k=(0.1, 4); got {', '.join(given) or 'none'}"
        )
    ((name, span),) = given.items()
    problem.require_parameter(name)
    ends = listed(f"the range of {name}", span)
    if len(ends) != 2 or ends[0] == ends[1]:
        raise InputError(f"the range of {name} must be two different numbers; got {span!r:.80}")
    if problem.has_limit and name == problem.small_parameter and min(ends) <= 0:
        raise InputError(f"{name} = 0 is a problem apart; keep it positive, or use converge")
    return name, ends[0], ends[1]


def _branch(solution: Solution, span: Range, sense: float) -> Iterator[Found]:
    def solve_near(problem: Problem, earlier: Solution) -> Solution:
        return solve(problem, "collocation", guess=earlier)

    if isinstance(solution, Unending):
        first = Point(solution.cut, span, sense, None)
        rest = walk_endless(solution, first, solve_near)
    else:
        first = Point(solution, span, sense, None)
        rest = walk(first, first.value, solve_near)
    yield Found(first, solution)
    yield from islice(rest, _MOST_POINTS)


def _ending(found: list[Found]) -> str | None:
    points = [each.point for each in found if not each.kind]
    first, last, span = points[0], points[-1], points[0].span
    if found[-1].kind:
        return None
    if last.value == (span.high if last.sense > 0 else span.low):
        return "it leaves the range"
    if last.value == first.value and abs(first.towards(last.path)).max() < MAX_UNCERTAINTY:
        return "it closes into a loop"
    return _runaway(points, _STUCK)


def _runaway(points: list[Point], stuck: float) -> str | None:
    """It runs away if a variable doubles while the parameter moves by less than `stuck`."""
    first, last, span = points[0], points[-1], points[0].span
    growth = last.sizes / np.where(first.sizes > 0, first.sizes, np.inf)
    problem = last.solution.problem
    own = {y: name for name, y in problem.model.reported.items()}
    names = [*(own.get(y, "the solution") for y in problem.model.variables), *problem.unknowns]
    name, index = names[growth.argmax()], growth.argmax()
    if growth.max() > _VAST:
        return f"it runs away: {name} has grown by more than {_VAST:g}"
    halves = [i for i, point in enumerate(points) if 2 * point.sizes[index] < last.sizes[index]]
    moved = np.ptp([point.value for point in points[halves[-1] :]]) if halves else np.inf
    if moved < stuck * span.scale(last.value) and growth.max() > 10:
        return f"it runs away: {name} grows while {span.name} stands still"
    return None
