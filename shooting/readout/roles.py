"""What each quantity is to its problem, which sets the order in which they are shown."""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any


class Role(IntEnum):
    STATE = 0
    CONTROL = 1
    DERIVED = 2
    COSTATE = 3
    SWITCHING = 4


_ADDED = {
    **dict.fromkeys(("p_", "current_p_"), Role.COSTATE),
    **dict.fromkeys(("switching_", "multiplier_"), Role.SWITCHING),
}


def roles(
    names: Iterable[str], variables: Iterable[str], statement: Mapping[str, Any]
) -> dict[str, Role]:
    """The names in order of their roles. `statement` is as `Problem.describe` and files have it."""
    controls = dict(statement.get("controls", {}))
    parts = [u for c in controls.values() if isinstance(c, Mapping) for u in c["components"]]
    momenta = statement.get("momenta") or [f"p_{x}" for x in statement.get("dynamics", ())]
    known = (
        dict.fromkeys(variables, Role.STATE)
        | dict.fromkeys([*controls, *parts], Role.CONTROL)
        | dict.fromkeys([momenta] if isinstance(momenta, str) else momenta, Role.COSTATE)
        | {f"switching_{u}": Role.SWITCHING for u in controls}
    )
    found = {name: known.get(name, Role.DERIVED) for name in names}
    if "dynamics" in statement or "constraints" in statement:  # what a control problem adds
        own = {*statement.get("dynamics", ()), *statement.get("definitions", ()), *controls}
        for prefix, role in _ADDED.items():
            found |= {name: role for name in found if name.startswith(prefix) and name not in own}
    return dict(sorted(found.items(), key=lambda item: item[1]))
