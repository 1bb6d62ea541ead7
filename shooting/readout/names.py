"""Values by name, where y' finds what results call y_dot."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from hamiltonian.errors import unknown

_PRIMES = {"'": 1, "′": 1, "’": 1, "″": 2, "‴": 3, "⁗": 4}


def stem_and_order(name: str) -> tuple[str, int]:
    """("y", 2) for y'', y″, y_ddot and y_dot'."""
    stem = name.rstrip("".join(_PRIMES))
    order = sum(map(_PRIMES.__getitem__, name[len(stem) :]))
    dots = re.fullmatch(r"(.+)_(d+)ot", stem)
    return (dots[1], order + len(dots[2])) if dots else (stem, order)


def spelled(stem: str, order: int) -> str:
    """The name that results give a derivative."""
    return f"{stem}_{'d' * order}ot" if order else stem


def quantity_in(column: str) -> str | None:
    """y for the columns y_start, y_end and y_at_0.5 of a scan, and None for others."""
    taken = re.fullmatch(r"(.+)_(?:start|end|at_-?\d.*)", column)
    return taken[1] if taken else None


class ByName(dict[str, Any]):
    """A dict that also takes primes. It asks `derive` for what it does not hold, or gets None."""

    def __init__(
        self, values: Mapping[str, Any], derive: Callable[[str], Any] = lambda name: None
    ) -> None:
        super().__init__(values)
        self._derive = derive

    def __missing__(self, key: str) -> Any:
        name = spelled(*stem_and_order(str(key)))
        value = super().get(name) if name in self else self._derive(name)
        if value is None:
            raise KeyError(str(unknown("quantity", key, self)))
        return value

    def get(self, key: str, default: Any = None) -> Any:
        try:
            return self[key]
        except KeyError:
            return default

    def __reduce__(self) -> tuple[Any, ...]:
        return ByName, (dict(self),)  # a copy does not drag the solution along
