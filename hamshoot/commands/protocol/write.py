"""What `hamshoot protocol` prints and saves."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.swimmer.protocols import Ensemble, OptimalProtocol, Protocol, Units
from hamiltonian.swimmer.protocols.report import physical_summary, summary
from hamshoot.output import note, print_columns, print_fields, print_json
from shooting.storage.files import write_csv


def single(
    protocol: Protocol,
    units: Units | None,
    times: Array | None,
    ensemble: Ensemble | None,
    out: Path | None,
    plot: Path | None,
    json: bool,
    panels: str | None = None,
) -> None:
    def course(t: Array | None) -> dict[str, Array]:
        return units.course(protocol.course(t)) if units else protocol.course(t)

    if plot:
        from figures import plot_protocol, save

        save(plot_protocol(protocol, ensemble=ensemble, units=units, quantities=panels), plot)
    if out:
        write_csv(out, course(None))

    numbers = summary(protocol)
    fields = {"kind": protocol.kind, **numbers}
    if isinstance(protocol, OptimalProtocol):
        fields |= {"critical_alpha": protocol.critical_alpha, "free": protocol.free}
    _mention_drifting(protocol, units)
    sections: dict[str, dict[str, Any]] = {}
    if units:
        sections["physical"] = _settings(units) | physical_summary(numbers, units)
    if ensemble:
        sections["simulation"] = _measured(ensemble, units)
    samples = {} if times is None else course(times)

    if json:
        print_json(fields | sections | ({"samples": samples} if samples else {}))
        return
    print_fields(fields)
    for title, section in sections.items():
        print(f"\n{title}")
        print_fields({f"  {name}": value for name, value in section.items()})
    print_columns(samples)


def front(
    protocols: Protocol,
    units: Units | None,
    out: Path | None,
    plot: Path | None,
    json: bool,
    panels: str | None = None,
) -> None:
    assert isinstance(protocols, OptimalProtocol)  # no other kind comes in arrays
    columns = summary(protocols)
    if units:
        columns |= physical_summary(columns, units)
    if plot:
        from figures import plot_front, save

        save(plot_front(protocols, units=units, quantities=panels), plot)
    if out:
        write_csv(out, columns)

    _mention_drifting(protocols, units)
    if json:
        fixed = {"kind": protocols.kind, "critical_alpha": protocols.critical_alpha}
        print_json(fixed | columns | {"free": protocols.free})
    elif out:
        print(f"Wrote {protocols.work.size:,} protocols to {out}")
    else:
        print_columns(columns, digits=9, gap=False)


def _mention_drifting(protocol: Protocol, units: Units | None) -> None:
    if np.any((protocol.work == 0) | (protocol.inaccuracy >= 1 / 12)):
        limit = f"{units.area / 12:.6g} µm²" if units else "1/12"
        note(f"An inaccuracy of {limit} or more is free: start upstream and drift with the flow.")
        if np.all(protocol.work > 0):
            note("This protocol swims all the same, so it still costs work.")


def _settings(units: Units) -> dict[str, float]:
    names = "flow_speed_um_per_s", "duration_s", "temperature_K", "viscosity_mPa_s"
    return dict(zip(names, asdict(units).values(), strict=True)) | {"length_um": units.length}


def _measured(ensemble: Ensemble, units: Units | None) -> dict[str, float]:
    measured = {"inaccuracy": ensemble.inaccuracy, "standard_error": ensemble.standard_error}
    if units:
        measured |= {f"{name}_um2": value * units.area for name, value in measured.items()}
    return {"particles": ensemble.particles, **measured}
