"""`hamshoot protocol`: the paper's optimal protocols, or a user's own."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from hamshoot.options import Alpha, At, Json, Panels, Plot


def _option(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help)


def command(
    kind: Annotated[
        str | None, _option("NAME", "dynamic (default), fixed-diffusivity, static or naive.")
    ] = None,
    alpha: Alpha = None,
    work: Annotated[str | None, _option("VALUE", "The work budget W, in kT.")] = None,
    inaccuracy: Annotated[
        str | None, _option("VALUE", "The largest inaccuracy V; in µm² with --flow-speed.")
    ] = None,
    controls: Annotated[
        Path | None, _option("FILE", "Your own protocol: CSV with t, velocity and diffusivity.")
    ] = None,
    x0: Annotated[
        str | None,
        Option("--x0", metavar="VALUE", help="The start for --controls: optimal, or a number."),
    ] = None,
    flow_speed: Annotated[str | None, _option("VALUE", "In µm/s, for physical units.")] = None,
    duration: Annotated[str | None, _option("VALUE", "In s, for physical units.")] = None,
    temperature: Annotated[str | None, _option("VALUE", "In K. The default is 298.")] = None,
    viscosity: Annotated[str | None, _option("VALUE", "In mPa s. The default is 1.")] = None,
    simulate: Annotated[str | None, _option("N", "Also measure V on N Langevin particles.")] = None,
    steps: Annotated[int, _option("N", "The simulation's time steps.")] = 1000,
    seed: Annotated[int, _option("N", "The simulation's random seed.")] = 0,
    at: At = None,
    out: Annotated[Path | None, _option("FILE", "Write the time course as CSV.")] = None,
    plot: Plot = None,
    panels: Panels = None,
    json: Json = False,
) -> None:
    """Find what an accuracy costs, and the protocol that reaches it.

    Give one of --alpha, --work and --inaccuracy; without any, α is the paper's 0.001. Several
    values (a,b,c or start:stop:count[:log]) give the Pareto front, which --out and --plot then
    hold. With --flow-speed and --duration, lengths are in µm and times in s.
    """
    import numpy as np

    from hamiltonian.errors import InputError
    from hamshoot.commands.protocol import read, write
    from hamshoot.problems import check_outputs, check_panels

    if out and controls and out.resolve() == controls.resolve():
        raise InputError(f"--out would overwrite the controls in {controls}; choose another name")
    check_outputs(out, plot)
    check_panels(panels, plot)

    units = read.units(
        flow_speed=flow_speed, duration=duration, temperature=temperature, viscosity=viscosity
    )
    request = {"alpha": alpha, "work": work, "inaccuracy": inaccuracy}
    if controls:
        read.refuse("with --controls", kind=kind, **request)
        protocol = read.own_protocol(controls, x0, units)
    else:
        read.refuse("without --controls", x0=x0)
        protocol = read.requested_protocol(kind, request, units)

    if np.ndim(protocol.work):
        read.refuse("with several protocols", simulate=simulate, at=at)
        write.front(protocol, units, out, plot, json, panels)
    else:
        times = None if at is None else read.times(at, units)
        ensemble = None if simulate is None else read.ensemble(protocol, simulate, steps, seed)
        write.single(protocol, units, times, ensemble, out, plot, json, panels)
