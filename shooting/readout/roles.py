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
    return dict(sorted(found.items(), key=lambda item: item[1]))
