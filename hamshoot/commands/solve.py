"""`hamshoot solve`: one boundary-value problem."""

import warnings
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from hamshoot import options

if TYPE_CHECKING:
    from shooting import Solution

_STUDIES = ("is_minimum", "conjugate_times", "multipliers", "stable")

Show = Annotated[
    bool, Option("--show", help="First print the derived Hamiltonian, equations and conditions.")
]


def command(
    file: options.File = None,
    alpha: options.Alpha = None,
    epsilon: options.Epsilon = None,
    x0: options.X0 = None,
    assignments: options.Set = None,
    method: options.Method = "auto",
    backend: options.Backend = "auto",
    at: options.At = None,
    derivatives: options.Derivatives = False,
    show: Show = False,
    out: options.OutOrNetcdf = None,
    plot: options.Plot = None,
    panels: options.Panels = None,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    json: options.Json = False,
) -> None:
    """Solve the swimmer's Hamiltonian problem, or the problem in a file."""
    import shooting
    from hamiltonian import deadline
    from hamshoot import output, problems
    from shooting.readout.noise import quiet, quiet_slopes
    from shooting.storage.netcdf import write_result

    with deadline.enforced(time_limit):
        problem = problems.single(file, assignments, alpha=alpha, epsilon=epsilon, x0=x0)
        times = problems.times(problem, at)
        problems.check_outputs(out, plot, (".csv", ".nc"))
        problems.check_panels(panels, plot, problem)
        derivation = problem.derivation() if show else {}
        for heading, lines in () if json else derivation.items():
            output.print_formulas(heading, lines)
        solution = shooting.solve(problem, method, backend, time_limit=time_limit).in_parts
        fields = _fields(solution)
        slopes = shooting.derivatives(solution) if derivatives else {}
        if derivatives:
            fields["log10_amplification"] = shooting.log10_amplification(solution)
        time_left = deadline.remaining()
    fields |= _studies(solution, time_left)
    samples = {} if times is None else solution.sample(times)

    if plot:
        from figures import plot_solution, save

        save(plot_solution(solution, quantities=panels), plot)
    if out:
        write_result(out, solution.sample, solution.to_xarray)

    if json:
        history = [trial._asdict() for trial in solution.history]
        if method == "auto" and solution.method in ("collocation", "symmetry"):
            # Programs look for these.
            fields |= {"bisections": 0, "restarts": 0, "history": history}
        more = {
            "history": history,
            "derivatives": slopes,
            "samples": samples,
            "derivation": derivation,
        }
        output.print_json(fields | {name: value for name, value in more.items() if value})
        return
    _print(solution, fields)
    if slopes:
        print()
        rows = ([name, *by.values()] for name, by in quiet_slopes(solution, slopes).items())
        output.print_table(["derivative of", *(f"by {p}" for p in problem.parameters)], rows, 9)
    output.print_columns({} if times is None else quiet(solution, samples, times))


def _fields(solution: "Solution") -> dict[str, Any]:
    def if_any(name: str) -> dict[str, Any]:
        return {name: value} if (value := getattr(solution, name)) else {}

    fields = {
        "problem": solution.problem.name,
        "parameters": solution.problem.parameters,
        "method": solution.method,
        "backend": solution.backend,
        **if_any("unknowns"),
        "start": solution.start,
        **if_any("initial_jump"),
        **if_any("final_jump"),
        "end": solution.end,
        "arcs": solution.arcs,
        "arc_names": solution.arc_names,
        "switch_times": solution.switch_times,
        **solution.totals,
        **if_any("constraints"),
        "residual": solution.residual,
        "error_estimate": solution.error_estimate,
        **if_any("extremals"),
        "search_complete": solution.search_complete,
    }
    if solution.method == "bisection":
        fields |= {"bisections": len(solution.history), "restarts": solution.restarts}
    return fields


def _studies(solution: "Solution", time_left: float) -> dict[str, Any]:
    """What the linearisation says. The solution outlasts a time limit that cuts this short."""
    from hamiltonian import InputWarning, deadline

    fields: dict[str, Any] = dict.fromkeys(_STUDIES)
    try:
        with deadline.within(time_left):
            for name in _STUDIES:
                fields[name] = getattr(solution, name)
    except deadline.OutOfTime:
        warnings.warn(f"the time limit left no room to work out {name}", InputWarning, stacklevel=1)
    if fields["multipliers"]:
        fields["multipliers"] = [[mu.real, mu.imag] for mu in fields["multipliers"]]
    if fields["is_minimum"] is False:
        times, clock = fields["conjugate_times"], solution.problem.model.independent
        cause = (
            f"it has a conjugate point at {clock} = {times[0]:.9g}"
            if times
            else "some paths near it cost less"
        )
        note = f"this path is stationary but no minimum: {cause}; another guess may lead to one"
        warnings.warn(note, InputWarning, stacklevel=1)
    return fields


def _print(solution: "Solution", fields: dict[str, Any]) -> None:
    from hamshoot import output
    from shooting.readout.noise import quiet

    problem, names = solution.problem, solution.arc_names
    shown = {
        name: value
        for name, value in fields.items()
        if name not in ("arc_names", "constraints", "search_complete")
    }
    for end, time in zip(("start", "end"), problem.interval, strict=True):
        shown[end] = quiet(solution, fields[end], time)
    shown["arcs"] = names if not any("," in name for name in names) else "; ".join(names)
    shown |= {name: f"{fields[name]:.1e}" for name in ("residual", "error_estimate")}
    if solution.extremals:
        shown["extremals"] = f"{solution.extremals} found, this the cheapest; others may exist"
    if fields["conjugate_times"]:
        shown["conjugate_times"] = output.text(fields["conjugate_times"], digits=9)
    if fields["multipliers"]:
        shown["multipliers"] = [
            f"{mu if mu.imag else mu.real:.9g}" for mu in solution.multipliers or ()
        ]
    output.print_fields(
        {k: v for k, v in shown.items() if k not in _STUDIES or v not in (None, ())}
    )
    if solution.constraints:
        print()
        rows = (
            [
                price["constraint"],
                price["multiplier"],
                "; ".join(f"{size:.9g} at {t:.9g}" for t, size in price["jumps"]),
            ]
            for price in solution.constraints
        )
        output.print_table(["constraint", "multiplier", "jumps"], rows)
    if names != solution.arcs and "arc_names" not in solution.summary():  # letters need a key
        starts = (problem.interval[0], *solution.switch_times)
        along = f"from {problem.model.independent}"
        output.print_columns({along: starts, "arc": names, "where": solution.arcs})
