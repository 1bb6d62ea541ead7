"""`hamshoot converge`: the ε → 0 study."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from hamshoot import options

if TYPE_CHECKING:
    from shooting import Study

Towards = Annotated[float, Option(metavar="VALUE", help="What the parameter tends to; may be inf.")]


def command(
    file: options.File = None,
    alpha: options.Alpha = None,
    epsilon: options.Epsilon = None,
    x0: options.X0 = None,
    assignments: options.Set = None,
    towards: Towards = 0.0,
    method: options.Method = "auto",
    backend: options.Backend = "auto",
    out: options.Out = None,
    plot: options.Plot = None,
    panels: options.Panels = None,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    json: options.Json = False,
) -> None:
    """Follow the solution as ε → 0, and report its rates and its extrapolated limit.

    Give one parameter several values, as a,b,c or start:stop:count[:log]. With none, ε runs
    from 0.1 down to 1e-8; for controls to 1e-6, and with no exact limit to 1e-4.
    """
    from hamiltonian import deadline
    from hamiltonian.problem import SMALL_PARAMETERS
    from hamshoot import output, problems
    from hamshoot.values import values
    from shooting import converge
    from shooting.storage.files import write_csv

    with deadline.enforced(time_limit):
        problem, texts = problems.read(file, assignments, alpha=alpha, epsilon=epsilon, x0=x0)
    given = {name: values(name, text) for name, text in texts.items()}
    varied = {name: each for name, each in given.items() if len(each) > 1}
    varied = varied or {name: each for name, each in given.items() if name in SMALL_PARAMETERS}
    problem = problem.replace(**{k: each[0] for k, each in given.items() if k not in varied})
    problems.check_outputs(out, plot)
    problems.check_panels(panels, plot, problem)
    study = converge(
        problem,
        varied,
        towards=towards,
        method=method,
        backend=backend,
        time_limit=time_limit,
        progress=True,
    )

    if plot:
        from figures import plot_study, save

        save(plot_study(study, quantities=panels), plot)
    if out:
        write_csv(out, study.table())

    fixed = {k: value for k, value in problem.parameters.items() if k != study.parameter}
    if json:
        output.print_json(
            {
                "problem": problem.name,
                "parameter": study.parameter,
                "parameters": fixed,
                "rows": study.rows,
                "orders": study.orders,
                "fits": {name: fit._asdict() for name, fit in study.fits.items()},
                "extrapolated": {name: e._asdict() for name, e in study.extrapolated.items()},
                "limit": study.limit and study.limit.summary(),
            }
        )
    else:
        output.print_fields({"problem": problem.name, "held fixed": fixed})
        _print(study)


def _print(study: "Study") -> None:
    from hamshoot.output import print_columns, print_table
    from shooting.readout.noise import quiet_table
    from shooting.studies.converge import NORMS

    # What never changes is left to --json and --out, as are the parts of the cost.
    constant = {
        name
        for name, changes in study.errors.items()
        if name not in ("q0", *NORMS) and len(changes) > 1 and (abs(changes[1:]) < 1e-14).all()
    }
    hidden = constant - {"cost"} | {"arcs", "arc_names", "inaccuracy", "work"}
    hidden |= {"max_change", "l2_change"} if study.limit else set()
    table = {name: cells for name, cells in study.table().items() if name not in hidden}
    for name in table.keys() & {*NORMS, "max_change", "l2_change", "cost_gap", "residual"}:
        table[name] = [f"{value:.3e}".replace("nan", "-") for value in table[name]]
    print_columns(quiet_table(study.solutions[0].problem, table), digits=10)

    print()
    header = ["error in", "order", "coefficient", "predicted order", "coefficient", ""]
    rows = [
        [name, f.order, f.coefficient, f.predicted_order, f.predicted_coefficient, f.note or ""]
        for name, f in study.fits.items()
        if name not in hidden
    ]
    kept = range(6) if study.solutions[0].problem.closed_forms and study.limit else (0, 1, 2, 5)
    print_table([header[i] for i in kept], ([row[i] for i in kept] for row in rows), digits=5)

    if study.extrapolated:
        print()
        exact = study.limit.summary() if study.limit else {}
        print_table(
            ["quantity", "extrapolated", "error estimate", *(["limit"] if exact else [])],
            (
                [name, value, f"{error:.1e}", *([exact.get(name)] if exact else [])]
                for name, (value, error) in study.extrapolated.items()
                if name not in hidden
            ),
        )
