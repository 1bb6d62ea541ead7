"""Printing results: tables for people, strict JSON for programs, progress on a terminal."""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table


def print_json(result: Any) -> None:
    """Print one JSON value. What JSON has no number for (NaN, infinity) becomes null."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def print_fields(fields: Mapping[str, Any]) -> None:
    """Print one name and value a line."""
    width = max(map(len, fields), default=0)
    for name, value in fields.items():
        print(f"{name:<{width}}  {text(value)}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 12) -> None:
    table = Table(*header, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=0)
    for row in rows:
        table.add_row(*(text(cell, digits) for cell in row))
    # Wide enough never to fold or cut a number.
    Console(width=10_000, markup=False, highlight=False).print(table)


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
