"""`hamshoot solve`: one boundary-value problem."""

from typing import Any

from hamshoot import options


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
    out: options.OutOrNetcdf = None,
    plot: options.Plot = None,
    time_limit: options.TimeLimit = options.TIME_LIMIT,
    json: options.Json = False,
) -> None:
    """Solve the swimmer's Hamiltonian problem, or the problem in a file."""
    import shooting
    from hamiltonian import deadline
    from hamshoot import output, problems
    from shooting.storage.files import write_csv
    from shooting.storage.netcdf import write_netcdf

    with deadline.enforced(time_limit):
        problem = problems.single(file, assignments, alpha=alpha, epsilon=epsilon, x0=x0)
        times = problems.times(problem, at)
        problems.check_outputs(out, plot, (".csv", ".nc"))
        solution = shooting.solve(problem, method, backend, time_limit=time_limit)

        fields: dict[str, Any] = {
            "problem": problem.name,
            "parameters": problem.parameters,
            "method": solution.method,
            "backend": solution.backend,
            "start": solution.start,
            **({"initial_jump": solution.initial_jump} if solution.initial_jump else {}),
            "end": solution.end,
            "arcs": solution.arcs,
            "switch_times": solution.switch_times,
            **solution.totals,
            "residual": solution.residual,
        }
        if solution.method == "bisection":
            fields |= {"bisections": len(solution.history), "restarts": solution.restarts}
        slopes = shooting.derivatives(solution) if derivatives else {}
        if derivatives:
            fields["log10_amplification"] = shooting.log10_amplification(solution)
    samples = {} if times is None else solution.sample(times)

    if plot:
        from figures import plot_solution, save

        save(plot_solution(solution), plot)
    if out and out.suffix.lower() == ".nc":
        write_netcdf(out, solution.to_xarray())
    elif out:
        write_csv(out, solution.sample())

    if json:
        history = [trial._asdict() for trial in solution.history]
        more = {"history": history, "derivatives": slopes, "samples": samples}
        output.print_json(fields | {name: value for name, value in more.items() if value})
        return
    spelled_out = not all(map(str.isalpha, solution.arcs))  # as inequalities, which are long
    if spelled_out:
        del fields["arcs"]
    output.print_fields(fields | {"residual": f"{solution.residual:.1e}"})
    if spelled_out:
        starts = (problem.interval[0], *solution.switch_times)
        output.print_columns({"from t": starts, "arc": solution.arcs})
    if slopes:
        print()
        rows = ([name, *by.values()] for name, by in slopes.items())
        output.print_table(["derivative of", *(f"by {p}" for p in problem.parameters)], rows, 9)
    output.print_columns(samples)
