"""From the options of `hamshoot protocol` to the objects that they name."""

from pathlib import Path

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.errors import InputError
from hamiltonian.reading.table_file import read_table
from hamiltonian.swimmer.protocols import (
    CustomProtocol,
    Ensemble,
    Protocol,
    Units,
    optimal_protocol,
    simulate,
)
from hamiltonian.swimmer.protocols.checks import count, within
from hamiltonian.swimmer.protocols.langevin import MAX_PARTICLES
from hamiltonian.swimmer.protocols.optimal import RANGES
from hamshoot.values import number, numbers, value
from shooting.progress import progress_bar

_MAX_PROTOCOLS = 100_000


def refuse(situation: str, **options: str | None) -> None:
    for name, text in options.items():
        if text is not None:
            raise InputError(f"--{name} does not apply {situation}; leave it out")


def units(**options: str | None) -> Units | None:
    given = {name: text for name, text in options.items() if text is not None}
    if not given:
        return None
    if not {"flow_speed", "duration"} <= given.keys():
        raise InputError("physical units need both --flow-speed (µm/s) and --duration (s)")
    return Units(**{name: number(name.replace("_", " "), text) for name, text in given.items()})


def requested_protocol(
    kind: str | None, request: dict[str, str | None], units: Units | None
) -> Protocol:
    texts = {name: text for name, text in request.items() if text is not None} or {"alpha": "1e-3"}
    asked = {name: np.squeeze(numbers(name, text)) for name, text in texts.items()}
    for name, values in asked.items():
        if values.size > _MAX_PROTOCOLS:
            raise InputError(
                f"give at most {_MAX_PROTOCOLS:,} values of {name}; got {values.size:,}"
            )
    if units and "inaccuracy" in asked:
        low, high = (limit * units.area for limit in RANGES["inaccuracy"])
        area = within("inaccuracy", asked["inaccuracy"], low, high, " µm²")
        asked["inaccuracy"] = area / units.area
    return optimal_protocol("dynamic" if kind is None else kind, **asked)


def own_protocol(path: Path, x0: str | None, units: Units | None) -> Protocol:
    """The protocol in a file with the columns that --out writes."""
    names = ("t", "velocity", "diffusivity")
    if units:
        names = ("t_s", "velocity_um_per_s", "diffusivity_um2_per_s")
    t, v, D = _columns(path, names)
    scale = units or Units(1, 1)
    if not (t[0] == 0 and t[-1] == scale.duration):
        raise InputError(
            f"the times in {path} must run from 0 to {scale.duration:g}; got {t[0]:g} to {t[-1]:g}"
        )
    start = value("x0", "optimal" if x0 is None else x0)
    return CustomProtocol.from_samples(
        t / scale.duration,
        v / scale.flow_speed,
        D / scale.diffusivity,
        start if isinstance(start, str) else start / scale.length,
    )


def times(text: str, units: Units | None) -> Array:
    duration = units.duration if units else 1
    return within("a time in --at", numbers("at", text), 0, duration) / duration


def ensemble(protocol: Protocol, particles: str, steps: int, seed: int) -> Ensemble:
    size = count("--simulate", number("--simulate", particles), 2, MAX_PARTICLES)
    with progress_bar("Simulating", steps) as advance:
        return simulate(protocol, size, steps=steps, seed=seed, progress=advance)


def _columns(path: Path, names: tuple[str, ...]) -> Array:
    columns, _ = read_table(path, names)
    if len(columns) < len(names):
        raise InputError(f"{path} needs a header with {', '.join(names)}, and rows under it")
    return np.array([columns[name] for name in names])
