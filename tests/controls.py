"""The reference problems of optimal control, each with its source."""

import json
from pathlib import Path

from hamiltonian import from_control

ROWS = json.loads((Path(__file__).parent / "data" / "control.json").read_text())["problems"]
CONTROLS = {row["id"]: row for row in ROWS}


def stated(row):
    """With no guess, and 1 as the size of a free final time."""
    controls = {name: bounds or "free" for name, bounds in row["controls"].items()}
    if ball := row.get("ball"):
        controls = {"u": {"components": ball["controls"], "radius": ball["radius"]}}
    return from_control(
        row["dynamics"],
        controls,
        cost=row["running_cost"],
        unknowns={"T": 1} if "T" in row["interval"] else {},
        **{key: row[key] for key in ("end_cost", "interval", "parameters", "start", "end")},
    )
