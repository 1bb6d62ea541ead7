"""`hamshoot spectrum`: the eigenvalues nearest to a guess."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hamshoot import options

File = Annotated[Path, Argument(metavar="FILE", help="A TOML file with a linear eigenproblem.")]
Count = Annotated[int, Option(metavar="N", help="How many eigenvalues to find.")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="Give up after this long.")]


def command(
    file: File,
    count: Count = 10,
    alpha: options.Alpha = None,
    epsilon: options.Epsilon = None,
    assignments: options.Set = None,
    derivatives: options.Derivatives = False,
    at: options.At = None,
    out: options.OutOrNetcdf = None,
    plot: options.Plot = None,
    panels: options.Panels = None,
    time_limit: TimeLimit = options.TIME_LIMIT,
    json: options.Json = False,
) -> None:
    """Find the eigenvalues nearest to the unknown's guess, with their eigenfunctions."""
    from hamiltonian import deadline
    from hamshoot import output, problems
    from hamshoot.values import numbers
    from shooting import spectrum
    from shooting.readout.noise import quiet_table
    from shooting.storage.netcdf import write_result

    with deadline.enforced(time_limit):
        problem = problems.single(file, assignments, alpha=alpha, epsilon=epsilon)
    problems.check_outputs(out, plot, (".csv", ".nc"))
    problems.check_panels(panels, plot, problem)
    times = None if at is None else numbers("--at", at)
    found = spectrum(problem, count, derivatives=derivatives, at=times, time_limit=time_limit)

    table = found.table()
    if out:
        write_result(out, found.table, found.to_xarray)
    if plot:
        from figures import plot_spectrum, save

        save(plot_spectrum(found, quantities=panels), plot)

    if json:
        rows = [{name: row.get(name) for name in table} for row in found.rows]
        output.print_json({"complete": found.complete, "rows": rows})
        return
    # The values at the ends say little of an eigenfunction, and are left to the files.
    solved = found.solutions[0].problem
    hidden = {*found.solutions[0].summary(), *solved.parameters, "status"} - {*solved.unknowns}
    shown = quiet_table(solved, {k: column for k, column in table.items() if k not in hidden})
    errors = [f"{each.error_estimate:.1e}" for each in found.solutions]
    numbered = {"mode": range(1, len(errors) + 1), **shown, "error_estimate": errors}
    output.print_columns(numbered, gap=False)
    if out:
        print(f"written to {out}")
