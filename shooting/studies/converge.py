"""`converge`: solutions at a sequence of values of one parameter, and what they tend to."""

import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hamiltonian import InputError, InputWarning, Problem, SolverError, Trajectory, deadline
from hamiltonian.arrays import Array, finite
from hamiltonian.errors import expect
from hamiltonian.integration.backends import get_backend
from hamiltonian.stating.problem_file import as_problem
from shooting.budget import TIME_LIMIT, require_within_budget
from shooting.methods.endless.unending import comparable
from shooting.progress import progress_bar
from shooting.solution import Solution
from shooting.solve import check_request, solve, takes_guess
from shooting.studies.distance import distances
from shooting.studies.orders import Estimate, Fit, extrapolate, fit_changes, fit_errors

MAX_VALUES = 1000
NORMS = ("max_error", "l2_error")


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Solutions in order of approach. Rates are in h, the parameter's distance from its limit."""

    parameter: str
    h: Array
    solutions: tuple[Solution, ...]
    limit: Solution | None  # the exact one at ε = 0, if the problem has it
    rows: list[dict[str, Any]]
    # By quantity: its distance from the limit, or with none known, its change since the last row.
    errors: dict[str, Array]
    fits: dict[str, Fit]
    extrapolated: dict[str, Estimate]  # these use no knowledge of the limit

    def __repr__(self) -> str:
        first, last = (self.rows[i][self.parameter] for i in (0, -1))
        order = self.orders["max_error"]
        return (
            f"<Study of {self.solutions[0].problem.name!r} at {len(self.rows)} values of"
            f" {self.parameter} from {first:g} to {last:g}"
            + (">" if order is None else f", converging with order {order:.2f}>")
        )

    @property
    def orders(self) -> dict[str, float | None]:
        return {name: fit.order for name, fit in self.fits.items()}

    def table(self) -> dict[str, list[Any]]:
        """The rows as columns."""
        names = dict.fromkeys(name for row in self.rows[::-1] for name in row)
        del names["switch_times"]
        return {name: [row.get(name, math.nan) for row in self.rows] for name in names}


def converge(
    problem: Problem | str | Path,
    values: Mapping[str, ArrayLike] | None = None,
    /,
    *,
    towards: float = 0.0,
    method: str = "auto",
    backend: str = "auto",
    time_limit: float = TIME_LIMIT,
    progress: bool = False,
    **named: ArrayLike,
) -> Study:
    """Solve at each value of one parameter, as it tends to `towards`, which may be infinite.

    Name the parameter as a keyword, or in `values`. With neither, ε falls from 0.1.
    """
    with deadline.enforced(time_limit):
        problem = as_problem(problem)
    expect(values, Mapping | None, "values by name, such as {'k': [1, 2]}")
    check_request(problem, method, backend, time_limit)
    name, sequence, h = _sequence(problem, {**(values or {}), **named}, towards)
    problems = [problem.replace(**{name: value}) for value in sequence]
    if method in ("bisection", "multiple"):
        engine = get_backend(backend)
        for each in problems:
            require_within_budget(each, method, engine)

    solutions: list[Solution] = []
    with progress_bar(f"Following {name}", len(problems), show=progress) as advance:
        for each in problems:
            guess = solutions[-1] if solutions and takes_guess(each, method) else None
            try:
                solutions.append(solve(each, method, backend, guess=guess, time_limit=time_limit))
            except SolverError as error:
                raise type(error)(f"at {name} = {each.parameters[name]:g}: {error}") from error
            advance(1)

    tends_to_limit = problem.has_limit and name == problem.small_parameter and towards == 0
    return _study(name, h, solutions, _limit(solutions[-1], time_limit) if tends_to_limit else None)


def _limit(last: Solution, time_limit: float) -> Solution | None:
    problem = last.problem.smoothed(0)
    try:
        return solve(problem, guess=None if problem.closed_forms else last, time_limit=time_limit)
    except (SolverError, InputError) as error:
        note = f"the rows are compared with each other, since the limit was not found: {error}"
        warnings.warn(note, InputWarning, stacklevel=3)
        return None


def _sequence(
    problem: Problem, given: dict[str, Any], towards: float
) -> tuple[str, list[float], Array]:
    """The parameter's name, its values in order of approach, and their distances h."""
    if not given:
        if not (small := problem.small_parameter):
            names = ", ".join(problem.parameters) or "it has none"
            raise InputError(f"the problem has no epsilon; give values for one parameter ({names})")
        decades = 6 if problem.model.controlled else 8  # a control's cost gap goes as ε²
        exponents = np.arange(1, decades + 1) if problem.has_limit else np.arange(2, 9) / 2
        given = {small: [float(f"{10.0**-e:.15g}") for e in exponents]}
    if len(given) > 1:
        raise InputError(f"a study varies one parameter; got values for {', '.join(given)}")
    ((name, values),) = given.items()
    problem.require_parameter(name)
    if np.size(values) > MAX_VALUES or not np.size(values):
        raise InputError(f"give 1 to {MAX_VALUES} values of {name}; got {np.size(values)}")
    numbers = {finite(name, value) for value in np.ravel(np.array(values, object))}
    problem.replace(**{name: min(numbers)})  # its complaint is the clearer one

    infinite = towards in (math.inf, -math.inf)
    edge = 0.0 if infinite else finite("towards", towards)
    if not (min(numbers) > edge or max(numbers) < edge):
        raise InputError(
            f"the values of {name} must all lie on one side of {edge:g}, and not on it"
        )
    sequence = sorted(numbers, key=lambda value: abs(value - edge), reverse=not infinite)
    return name, sequence, np.abs(np.array(sequence) - edge) ** (-1 if infinite else 1)


def _study(name: str, h: Array, solutions: list[Solution], limit: Solution | None) -> Study:
    problem, summaries = solutions[0].problem, [solution.summary() for solution in solutions]
    names = dict.fromkeys(key for summary in summaries[::-1] for key in summary)
    series = {
        key: np.array([summary.get(key, np.nan) for summary in summaries])
        for key in names
        if key not in ("arcs", "arc_names", "residual")
    }
    if limit and not problem.closed_forms:
        series = _paired_switches(series, solutions, limit)
    accuracy = np.array([_accuracy(solution) for solution in solutions])
    size = min(1.0, solutions[-1].trajectory.size.max())
    noise = {key: accuracy * np.fmax(np.abs(values), size) for key, values in series.items()}
    noise |= dict.fromkeys(NORMS, accuracy * solutions[-1].trajectory.size.max())

    paths = comparable([*solutions, *filter(None, [limit])])
    exact_path = paths.pop() if limit else None

    def norms(references: list[Trajectory | None]) -> dict[str, Array]:
        pairs = zip(paths, references, strict=True)
        both = [distances(a, b, problem.compared) if b else (np.nan, np.nan) for a, b in pairs]
        return dict(zip(NORMS, np.transpose(both), strict=True))

    changes = {} if limit and problem.closed_forms else norms([None, *paths[:-1]])
    errors = norms([exact_path] * len(paths)) if limit else dict(changes)
    if limit:
        exact = limit.summary()
        errors |= {key: values - exact.get(key, np.nan) for key, values in series.items()}
        fits = _fits_to_limit(limit, h, errors, noise)
    else:
        errors |= {key: np.append(np.nan, -np.diff(values)) for key, values in series.items()}
        fits = {key: fit_changes(h, steps, noise[key]) for key, steps in errors.items()}

    columns = {key.replace("error", "change"): values for key, values in changes.items()}
    if limit:
        columns |= {key: errors[key] for key in NORMS}
        columns |= {"cost_gap": errors["cost"]} if "cost" in errors else {}
    rows = [
        {**summary, name: solution.problem.parameters[name]}
        | {key: values.item(i) for key, values in columns.items()}
        | {"switch_times": solution.switch_times, "method": solution.method}
        for i, (solution, summary) in enumerate(zip(solutions, summaries, strict=True))
    ]
    rows = [{name: row[name]} | row for row in rows]
    estimates = {key: extrapolate(h, values, noise[key]) for key, values in series.items()}
    found = {key: estimate for key, estimate in estimates.items() if estimate}
    return Study(name, h, tuple(solutions), limit, rows, errors, fits, found)


def _paired_switches(
    series: dict[str, Array], solutions: list[Solution], limit: Solution
) -> dict[str, Array]:
    """Each of the limit's switches goes with the nearest. The layer of a jump has its own."""

    def nearest(solution: Solution, i: int) -> float:
        own, time = solution.switch_times, limit.switch_times[i]
        if len(own) == len(limit.switch_times):
            return own[i]
        return min(own, key=lambda t: abs(t - time), default=math.nan)

    others = {k: values for k, values in series.items() if not re.fullmatch(r"t\d+", k)}
    count = len(limit.switch_times) * any(solution.switch_times for solution in solutions)
    return others | {
        f"t{i + 1}": np.array([nearest(s, i) for s in solutions]) for i in range(count)
    }


def _accuracy(solution: Solution) -> float:
    step = get_backend(solution.backend).tolerance if solution.backend else 1e-16
    collocated = solution.error_estimate / 100 if solution.method == "collocation" else 0
    return max(solution.residual, 10 * step, collocated)


def _fits_to_limit(
    limit: Solution, h: Array, errors: dict[str, Array], noise: dict[str, Array]
) -> dict[str, Fit]:
    forms = limit.problem.closed_forms
    predicted = forms.rates(limit.problem) if forms else {}
    idle = forms and len(limit.arcs) == 1 and not limit.initial_jump
    fits = {}
    for key, values in errors.items():
        fit = fit_errors(h, values, noise[key])
        if idle and fit.order is None:
            fit = Fit(note=f"pure {limit.arcs[0]} solves the problem at every epsilon")
        elif key == "max_error" and not forms and (limit.initial_jump or limit.final_jump):
            fit = Fit(note="the limit jumps, so this error stays")
        elif np.isnan(values).all():
            fit = Fit(note="the limit has no such quantity")
        order, coefficient = predicted.get(key, (None, None))
        fits[key] = fit._replace(predicted_order=order, predicted_coefficient=coefficient)
    return fits
