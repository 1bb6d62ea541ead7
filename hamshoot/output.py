"""Printing results: tables for people, strict JSON for programs, progress on a terminal."""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np


def print_json(result: Any) -> None:
    """Print one JSON value. What JSON has no number for (NaN, infinity) becomes null."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def print_fields(fields: Mapping[str, Any]) -> None:
    """Print one name and value a line."""
    width = max(map(len, fields), default=0)
    for name, value in fields.items():
        print(f"{name:<{width}}  {text(value)}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 12) -> None:
    """Aligned plain text, which is never folded or cut and so suits a pipe too."""
    lines = [list(header), *([text(cell, digits) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(
        1, ["-" * width if title else "" for title, width in zip(header, widths, strict=True)]
    )
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def print_columns(columns: Mapping[str, Any], digits: int = 12, *, gap: bool = True) -> None:
    """Print a table, if there is one, after an empty line."""
    if columns:
        print(end="\n" * gap)
        print_table(list(columns), zip(*columns.values(), strict=True), digits)


def note(message: str) -> None:
    """Tell the user something that is not part of the result."""
    print(message, file=sys.stderr)


def text(value: Any, digits: int = 12) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        return ", ".join(text(item, digits) for item in value) or "none"
    if isinstance(value, Mapping):
        return ", ".join(f"{k} = {text(v, digits)}" for k, v in value.items()) or "none"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
