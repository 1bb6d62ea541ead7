"""`hamshoot shoot`: integration from given starts."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from hamshoot import options

if TYPE_CHECKING:
    from hamiltonian import Problem

MAX_SHOTS = 1000

Q0 = Annotated[
    str | None, Option("--q0", metavar="A,B,…", help="Starting values of q, or of the one unknown.")
]
Start = Annotated[
    list[str] | None,
    Option(metavar="NAME=A,B,…", help="Starting values of any variable. May be repeated."),
]
Offsets = Annotated[
    str | None, Option(metavar="A,B,…", help="A fan: these offsets from the solution's start.")
]


def command(
    file: options.File = None,
    q0: Q0 = None,
    start: Start = None,
    offsets: Offsets = None,
    alpha: options.Alpha = None,
    epsilon: options.Epsilon = None,
    x0: options.X0 = None,
    assignments: options.Set = None,
    backend: options.Backend = "auto",
    at: options.At = None,
    out: options.Out = None,
    plot: options.Plot = None,
    panels: options.Panels = None,
    json: options.Json = False,
) -> None:
    """Integrate from given starts, with no shooting.

    With no starts, it solves the problem and fires a fan of shots around the solution.
    """
    import numpy as np

    import shooting
    from hamiltonian import InputError
    from hamshoot import output, problems
    from shooting.storage.files import write_csv

    problem = problems.single(file, assignments, alpha=alpha, epsilon=epsilon, x0=x0)
    times = problems.times(problem, at)
    problems.check_outputs(out, plot)
    problems.check_panels(panels, plot, problem)
    fields: dict[str, Any] = {"problem": problem.name, "parameters": problem.parameters}
    starts, solution = _starts(problem, q0, start or []), None
    if starts and offsets is not None:
        raise InputError("give either starting values or --offsets, which are from the solution")
    if starts or len(problem.model.start.fixed) == len(problem.variables):
        shots = [shooting.shoot(problem, each, backend) for each in starts or [{}]]
    else:
        shifts = None if offsets is None else _several("--offsets", offsets)
        solution = shooting.solve(problem, backend=backend)
        shots = shooting.fan(solution, shifts, backend)
        amplification = shooting.log10_amplification(solution)
        fields |= {"solution": solution.start, "log10_amplification": amplification}
    fields["backend"] = shots[0].trajectory.backend

    def stacked(times: Any) -> dict[str, Any]:
        tables = [shot.sample(times) for shot in shots]
        counts = [len(table["t"]) for table in tables]
        columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        return {"shot": np.repeat(np.arange(1, len(shots) + 1), counts), **columns}

    if plot:
        from figures import plot_shots, save

        save(plot_shots(shots, solution, quantities=panels), plot)
    if out:
        write_csv(out, stacked(None))

    names = ("start", "end", "escape_time", "reached", "arcs", "switch_times")
    reports = [{name: getattr(shot, name) for name in names} for shot in shots]
    if json:
        for report, shot in zip(reports, shots, strict=True):
            report |= {} if times is None else {"samples": shot.sample(times)}
        output.print_json(fields | {"shots": reports})
        return
    output.print_fields(fields)
    print()
    for report in reports:
        report["end"] = report["end"] or f"overflows at t = {report['reached']:.6g}"
    rows = ([i, r["start"], r["end"], r["escape_time"]] for i, r in enumerate(reports, start=1))
    output.print_table(["shot", "start", "end", "escapes at"], rows)
    output.print_columns({} if times is None else stacked(times))


def _starts(problem: "Problem", q0: str | None, assignments: list[str]) -> list[dict[str, float]]:
    """One state a shot. A variable with a single value has it in every shot."""
    from hamiltonian import InputError
    from hamshoot.problems import pairs

    if q0 is not None:
        line = problem.model.start.line
        # The swimmer's q, even where x0 is free; in a file, whatever the start leaves open.
        name = problem.variables[line[0]] if line and not problem.closed_forms else "q"
        assignments = [f"{name}={q0}", *assignments]
    lists = {name: _several(name, text) for name, text in pairs("--start", assignments).items()}
    count = max(map(len, lists.values()), default=0)
    if any(len(values) not in (1, count) for values in lists.values()):
        raise InputError(f"give each starting variable either one value or {count}")
    return [{name: values[i % len(values)] for name, values in lists.items()} for i in range(count)]


def _several(name: str, text: str) -> list[float]:
    from hamiltonian import InputError
    from hamshoot.values import count, numbers

    if count(name, text) > MAX_SHOTS:
        raise InputError(f"give at most {MAX_SHOTS} values of {name}; got {count(name, text):,}")
    return numbers(name, text)
