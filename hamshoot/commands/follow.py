"""`hamshoot follow`: one branch of solutions, round its folds and through its bifurcations."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from hamshoot import options

File = Annotated[Path, Argument(metavar="FILE", help="A TOML problem file.")]
Start = Annotated[
    str | None, Option(metavar="VALUE", help="Begin here, inside the range, and not at A.")
]
Switch = Annotated[
    bool, Option("--switch", help="Take the crossing branch at the first branch point.")
]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="Stop following after this long.")]


def command(
    file: File,
    alpha: options.Alpha = None,
    epsilon: options.Epsilon = None,
    assignments: options.Set = None,
    start: Start = None,
    switch: Switch = False,
    derivatives: options.Derivatives = False,
    at: options.At = None,
    out: options.OutOrNetcdf = None,
    plot: options.Plot = None,
    panels: options.Panels = None,
    time_limit: TimeLimit = options.TIME_LIMIT,
    json: options.Json = False,
) -> None:
    """Follow one branch round its folds, and list its bifurcations. Exit 1 if it was cut short.

    With --set k=A:B, it runs from k = A towards B, until k leaves that range.
    """
    from hamiltonian import InputError, deadline
    from hamshoot import output, problems
    from hamshoot.values import number, numbers, value
    from shooting import follow
    from shooting.readout.noise import quiet_table
    from shooting.storage.netcdf import write_result
    from shooting.studies.follow import INTERRUPTED, VERDICTS

    with deadline.enforced(time_limit):
        problem, texts = problems.read(file, assignments, alpha=alpha, epsilon=epsilon)
    ranges = {name: text.split(":") for name, text in texts.items() if ":" in text}
    if [len(ends) for ends in ranges.values()] != [2]:
        raise InputError("give one parameter a range with no count, such as --set k=0.1:4")
    problem = problem.replace(**{k: value(k, text) for k, text in texts.items() if k not in ranges})
    problems.check_outputs(out, plot, (".csv", ".nc"))
    problems.check_panels(panels, plot, problem, columns=True)
    branch = follow(
        problem,
        {name: [number(name, end) for end in ends] for name, ends in ranges.items()},
        start=None if start is None else number("--start", start),
        switch=switch,
        derivatives=derivatives,
        at=None if at is None else numbers("--at", at),
        time_limit=time_limit,
        progress=True,
    )

    table = branch.table()
    if out:
        write_result(out, branch.table, branch.to_xarray)
    if plot:
        from figures import plot_branch, save

        save(plot_branch(branch, quantities=panels), plot)

    *names, _, _ = table  # the last two mark the events
    if json:
        rows = [{name: row.get(name) for name in names} for row in branch.rows]
        marked = [(kind, row) for kind, row in zip(branch.kinds, rows, strict=True) if kind]
        folds = [row for kind, row in marked if kind == "fold"]
        events = [row | {"kind": kind} for kind, row in marked]
        facts = {
            "parameter": branch.parameter,
            "complete": branch.complete,
            "reason": branch.reason,
        }
        output.print_json(facts | {"rows": rows, "folds": folds, "events": events})
    else:
        hidden = {*problem.parameters, "status", "arcs", "residual"} - {branch.parameter}
        shown = quiet_table(problem, {name: table[name] for name in names if name not in hidden})
        shown |= {name: [row[name] for row in branch.rows] for name in VERDICTS if name in shown}
        output.print_columns({} if out else shown | {"event": branch.kinds}, digits=9, gap=False)
        for event in branch.events:
            print(f"{event['kind']} at {branch.parameter} = {event[branch.parameter]:.12g}")
        print(f"{len(branch.rows):,} points; {branch.reason}" + f"; written to {out}" * bool(out))
    if not branch.complete:
        raise Exit(130 if branch.reason.endswith(INTERRUPTED) else 1)
