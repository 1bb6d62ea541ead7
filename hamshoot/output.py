"""Printing results: tables for people, strict JSON for programs, progress on a terminal."""

import json
import math
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

_WIDTH = 100  # of a line, where no terminal says otherwise


def print_json(result: Any) -> None:
    """Print one JSON value. What JSON has no number for (NaN, infinity) becomes null."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def print_fields(fields: Mapping[str, Any]) -> None:
    """Print each name and its value. A long list goes on below, and breaks between its items."""
    width = max(map(len, fields), default=0)
    for name, value in fields.items():
        items = (item.replace(" ", "\0") for item in re.split(r"(?<=[,;]) ", text(value)))
        items = (item if len(item) < _width() - width - 2 else _spaced(item) for item in items)
        print(_spaced(_wrapped(" ".join(items), f"{name:<{width}}  ", " " * (width + 2))))


def print_formulas(heading: str, formulas: Iterable[str]) -> None:
    """Print each indented under the heading. A long one breaks before a + or a −."""
    glued = (re.sub(r"(?<= [-+]) ", "\0", formula) for formula in formulas)
    lines = (_spaced(_wrapped(formula, "  ", "      ")) for formula in glued)
    print(heading, *lines, sep="\n", end="\n\n", flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 12) -> None:
    """Aligned plain text. A pipe gets each row on one line.

    Columns that a terminal has no room for follow in another block, which repeats the first.
    """
    lines = [list(header), *([text(cell, digits) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(
        1, ["-" * width if title else "" for title, width in zip(header, widths, strict=True)]
    )
    room = _width() if sys.stdout.isatty() or "COLUMNS" in os.environ else math.inf
    blocks = [[0]]
    for i in range(1, len(widths)):
        if len(blocks[-1]) > 1 and sum(widths[k] + 2 for k in blocks[-1]) + widths[i] > room:
            blocks.append([0])
        blocks[-1].append(i)
    for block in blocks:
        print(end="\n" * (block is not blocks[0]))
        for line in lines:
            print("  ".join(line[i].ljust(widths[i]) for i in block).rstrip())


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
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:z.{digits}g}" if isinstance(value, float) else str(value)


def _width() -> int:
    return shutil.get_terminal_size((_WIDTH, 0)).columns


def _wrapped(words: str, first: str, later: str) -> str:
    """Break at spaces alone. A null character stands for a space that must not break."""
    wrapper = textwrap.TextWrapper(_width(), first, later, break_long_words=False)
    wrapper.break_on_hyphens = False
    return wrapper.fill(words) or first


def _spaced(words: str) -> str:
    return words.replace("\0", " ")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
