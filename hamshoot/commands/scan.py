"""`hamshoot scan`: a grid or a table of parameter values."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from hamshoot import options

# A table longer than this is shown in full only if it is not written to a file.
_SHOWN_ROWS = 20
_JSON_ROWS = 100_000

Points = Annotated[Path | None, Option(metavar="FILE", help="A CSV file with one point a row.")]
Out = options.OutOrNetcdf
Resume = Annotated[bool, Option("--resume", help="Compute only what an interrupted run left.")]
Jobs = Annotated[int, Option(metavar="N", help="The number of local processes.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


def command(
    file: options.File = None,
    alpha: options.Alpha = None,
    epsilon: options.Epsilon = None,
    x0: options.X0 = None,
    assignments: options.Set = None,
    points: Points = None,
    method: options.Method = "auto",
    backend: options.Backend = "auto",
    derivatives: options.Derivatives = False,
    at: options.At = None,
    out: Out = None,
    resume: Resume = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    plot: options.Plot = None,
    panels: options.Panels = None,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    json: options.Json = False,
) -> None:
    """Solve at many parameter values. Exit 1 if any point failed.

    Each parameter that is given several values, as a,b,c or start:stop:count[:log], is an axis of
    the grid.
    """
    from hamiltonian import InputError, deadline
    from hamshoot import output, problems
    from hamshoot.values import count, numbers, values
    from shooting import scan
    from shooting.readout.noise import quiet_table
    from shooting.scanning.points import require_size
    from shooting.scanning.results import SUFFIXES, as_table
    from shooting.studies.rows import OK

    with deadline.enforced(time_limit):
        problem, texts = problems.read(file, assignments, alpha=alpha, epsilon=epsilon, x0=x0)
    if not (texts or points):
        raise InputError("there is nothing to scan; give values, such as --alpha 1e-4:0.1:50:log")
    counts = {name: count(name, text) for name, text in texts.items()}
    require_size(counts)
    varied = sum(n > 1 for n in counts.values())
    if plot and not points and varied not in (1, 2):
        raise InputError(f"--plot needs one or two parameters with several values; got {varied}")
    grid = {
        k: values(k, text) if counts[k] > 1 else values(k, text)[0] for k, text in texts.items()
    }
    problems.check_outputs(out, plot, SUFFIXES)
    problems.check_panels(panels, plot, problem, columns=True)

    try:
        dataset = scan(
            problem,
            grid,
            points=points,
            method=method,
            backend=backend,
            derivatives=derivatives,
            at=None if at is None else numbers("--at", at),
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            resume=resume,
            time_limit=time_limit,
            progress=True,
        )
    except KeyboardInterrupt:
        output.note("Interrupted." + " Add --resume to the same command to go on." * bool(out))
        raise Exit(130) from None
    if plot:
        from figures import plot_scan, save

        save(plot_scan(dataset, quantities=panels), plot)

    table = as_table(dataset)
    failures = table["status"][table["status"] != OK]
    total, failed = len(table["status"]), len(failures)
    if json:
        cells = () if out and total > _JSON_ROWS else zip(*table.values(), strict=True)
        rows = [dict(zip(table, row, strict=True)) for row in cells] or None
        output.print_json({"points": total, "ok": total - failed, "failed": failed, "rows": rows})
    else:
        if "arc_names" in table:
            del table["arcs"]  # the same, as long inequalities
        if not (out and total > _SHOWN_ROWS):
            output.print_columns(quiet_table(problem, table), digits=9, gap=False)
        written = f"; written to {out}" if out else ""
        print(f"{total:,} points: {total - failed:,} ok, {failed:,} failed{written}")
    if failed:
        output.note(f"hamshoot: {failed:,} of {total:,} points failed. The first: {failures[0]}")
        raise Exit(1)
