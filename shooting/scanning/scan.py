"""`scan`: many solutions, as one labelled table."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hamiltonian import InputError, InputWarning, Problem, deadline
from hamiltonian.errors import expect
from hamiltonian.integration.backends import get_backend
from hamiltonian.stating.problem_file import as_problem
from shooting.budget import TIME_LIMIT
from shooting.progress import progress_bar
from shooting.scanning.checkpoint import FORMAT, IN_CELLS, Checkpoint
from shooting.scanning.chunks import BACKEND, Job
from shooting.scanning.plan import Plan, numbered
from shooting.scanning.points import Points, grid_points, table_points
from shooting.scanning.results import SUFFIXES, as_dataset, write_scan
from shooting.scanning.workers import runner
from shooting.solve import check_request
from shooting.storage.files import check_writable
from shooting.studies.rows import BRANCH, Columns, blank, filled, times_to_report

if TYPE_CHECKING:
    from xarray import Dataset


def scan(
    problem: Problem | str | Path,
    grid: Mapping[str, Any] | None = None,
    /,
    *,
    points: str | Path | Mapping[str, Any] | None = None,
    method: str = "auto",
    backend: str = "auto",
    derivatives: bool = False,
    at: ArrayLike | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    out: str | Path | None = None,
    resume: bool = False,
    time_limit: float = TIME_LIMIT,
    progress: bool = False,
    **axes: Any,
) -> "Dataset":
    """Solve on a grid of parameter values, or at a table of `points`.

    Give each axis as a keyword, or in `grid`; a single value fixes its parameter. `points` is a CSV
    file, or columns by name. A point that fails has NaN results, and the reason as its `status`.
    `at` adds each variable's values at some times.

    The scan keeps to the branch of its first point. Where it cannot, it starts afresh, and the
    column `branch` counts up.

    `jobs` is a number of local processes, and `scheduler` a Dask address or Client. With `out`, a
    .csv or .nc path, progress is saved on the way and `resume` takes it up. `time_limit` holds
    for each point.
    """
    with deadline.enforced(time_limit):
        problem = as_problem(problem)
    expect(grid, Mapping | None, "a grid of values by name, such as {'k': [1, 2]}")
    check_request(problem, method, backend, time_limit)
    if "at" in problem.parameters and at is not None:
        axes["at"], at = at, None
    problem, chosen = _choose(problem, {**(grid or {}), **axes}, points)
    times = times_to_report(problem, chosen.values, at)
    job = Job(problem, method, backend, bool(derivatives), time_limit, times)
    options = {
        "method": "exact" if job.over_arrays else method,
        "backend": None if job.over_arrays else get_backend(backend).name,
        "derivatives": job.derivatives,
    } | ({"at": job.at} if job.at else {})
    total, size, checkpoint = len(chosen), job.chunk_size(len(chosen)), None
    if out is not None:
        out = check_writable(out, SUFFIXES)
        if isinstance(points, str | Path) and out.exists() and out.samefile(points):
            raise InputError(
                f"the result would overwrite the points in {points}; choose another name"
            )
        settings = options | {"problem": problem.describe(), "points": chosen.digest()}
        checkpoint = Checkpoint(out, settings, size, resume, IN_CELLS if job.continues else FORMAT)
        size = checkpoint.chunk_size
    elif resume:
        raise InputError("there is nothing to resume without an output file; name it with --out")

    columns: Columns = {}
    ran: set[Any] = set()
    with progress_bar("Scanning", total, show=progress) as advance, runner(jobs, scheduler) as run:
        plan = Plan(job, chosen, size, reorder=not checkpoint or checkpoint.version == IN_CELLS)
        missing = dict.fromkeys(plan.firsts)

        def store(first: int, chunk: Columns) -> None:
            ran.update(chunk.pop(BACKEND, [options["backend"]]))  # older checkpoints lack it
            for name, values in chunk.items():
                if name not in columns:
                    columns[name] = filled(total, blank(values))
                columns[name][plan.rows(first)] = values
            del missing[first]
            advance(len(chunk["status"]))

        for first, chunk in checkpoint.load() if checkpoint else ():
            if first in missing and plan.accepts(first, chunk):
                store(first, chunk)
        tasks = ((first, plan.arguments(first)) for first in list(missing))
        for first, chunk in run(job.run, tasks):
            if checkpoint:
                checkpoint.save(first, chunk)
            store(first, chunk)

    options["backend"] = ", ".join(sorted(filter(None, ran))) or None
    if BRANCH in columns:
        columns[BRANCH] = numbered(columns[BRANCH])
    dataset = as_dataset(problem, chosen, columns, options)
    if out is not None and checkpoint:
        write_scan(dataset, out)
        checkpoint.remove()
    if BRANCH in columns and (doubt := _doubt(job, columns)):
        warnings.warn(doubt, InputWarning, stacklevel=2)
    return dataset


def _doubt(job: Job, columns: Columns) -> str | None:
    """Why the rows may not all lie on one branch."""
    if not job.continues and len(columns[BRANCH]) > 1:
        return (
            f"the method {job.method} solves each point afresh, so they may lie on different"
            " branches; the method auto keeps to one"
        )
    if others := np.count_nonzero(columns[BRANCH] > 1):
        return (
            f"the first point's branch does not reach {others:,} of the points, which lie on"
            " another; see the column branch, or go round folds and branch points with follow"
        )
    return None


def _choose(problem: Problem, given: dict[str, Any], table: Any) -> tuple[Problem, Points]:
    """The problem with the single values set, and the points."""
    fixed = {
        name: value.item() if isinstance(value, np.ndarray) else value
        for name, value in given.items()
        if isinstance(value, str) or not np.iterable(value)
    }
    axes = {
        name: v if hasattr(v, "__len__") else list(v)
        for name, v in given.items()
        if name not in fixed
    }
    problem = problem.replace(**fixed)
    if table is None:
        return problem, grid_points(problem, axes)
    if axes:
        raise InputError(f"give either points or a grid; {', '.join(axes)} has several values")
    points = table_points(problem, table, settled=fixed)
    if twice := fixed.keys() & points.values.keys():
        raise InputError(
            f"{', '.join(sorted(twice))} is set and is also a column of the points; drop one"
        )
    return problem, points
