"""The points of a scan: a grid of values, or a table of them."""

import hashlib
import math
import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hamiltonian import InputError, Problem
from hamiltonian.arrays import Array
from hamiltonian.errors import InputWarning, as_path, brief
from hamiltonian.reading.table_file import read_table
from hamiltonian.reading.titles import named, refuse_near_miss

MAX_POINTS = 10_000_000

_CALLER_OF_SCAN = 4  # frames up from `table_points`


@dataclass(frozen=True)
class Points:
    """On a grid, `values` are the axes; in a table, the columns. `extras` just ride along."""

    values: dict[str, Array]
    is_grid: bool
    extras: dict[str, Array] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        lengths = tuple(map(len, self.values.values()))
        return lengths if self.is_grid else lengths[:1]

    def __len__(self) -> int:
        return math.prod(self.shape)

    def rows(self, first: int, last: int) -> dict[str, Array]:
        """The values at some consecutive points. On a grid, the last parameter varies fastest."""
        flat = np.arange(first, min(last, len(self)))
        on_axes = self.is_grid and self.values
        indices = np.unravel_index(flat, self.shape) if on_axes else [flat] * len(self.values)
        return {name: v[i] for (name, v), i in zip(self.values.items(), indices, strict=True)}

    def digest(self) -> str:
        digest = hashlib.sha256(repr((self.is_grid, self.shape)).encode())
        for name, values in self.values.items():
            digest.update(name.encode())
            digest.update(
                repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
            )
        return digest.hexdigest()


def require_size(lengths: Mapping[str, int]) -> None:
    if (total := math.prod(lengths.values())) > MAX_POINTS:
        grid = " × ".join(f"{length:,} {name}" for name, length in lengths.items())
        raise InputError(
            f"a scan may have {MAX_POINTS:,} points, and {grid} is {total:,}; split it"
        )


def grid_points(problem: Problem, axes: Mapping[str, Any]) -> Points:
    require_size({name: len(values) for name, values in axes.items()})
    return Points({name: _column(problem, name, values) for name, values in axes.items()}, True)


def table_points(
    problem: Problem, table: str | Path | Mapping[str, Any], settled: Collection[str] = ()
) -> Points:
    """From a CSV file, or from columns by name. Columns that are no parameter are extras.

    The user has set the `settled` parameters, so no column is missed for those.
    """
    is_file = isinstance(table, str | PathLike)
    if isinstance(table, str | PathLike):
        columns, extras = read_table(as_path(table), [*problem.parameters], problem.words, settled)
    elif hasattr(table, "keys"):  # as a DataFrame has, which is no Mapping
        columns = {name: table[name] for name in table if name in problem.parameters}
        extras = {str(name): _extra(name, table[name]) for name in table if name not in columns}
    else:
        raise InputError(f"points must be a file's path, or columns by name; got {brief(table)}")
    absent = {k: v for k, v in problem.parameters.items() if k not in {*columns, *settled}}
    for title, cells in extras.items():
        if derived := named(title, list(problem.describe().get("derived", ()))):
            problem.require_parameter(derived)
        if not is_file and cells.dtype.kind in "fiu":
            refuse_near_miss(title, absent, "the points")
    if not columns:
        raise InputError(f"the points have no column for any of {', '.join(problem.parameters)}")
    values = {name: _column(problem, name, column) for name, column in columns.items()}
    lengths = {name: len(np.atleast_1d(column)) for name, column in (values | extras).items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"the columns of the points must be equally long; got {lengths}")
    require_size({"rows": max(lengths.values())})
    if absent and (is_file or extras):
        kept = ", ".join(f"{name} = {value}" for name, value in absent.items())
        note = f"parameters with no column in the points stay at their defaults: {kept}"
        warnings.warn(note, InputWarning, stacklevel=_CALLER_OF_SCAN)
    return Points(values, False, extras)


def _extra(name: str, cells: Any) -> Array:
    with suppress(ValueError):
        if (column := np.asarray(cells)).ndim <= 1:
            return column
    raise InputError(f"the column {name} of the points must be a flat list; got {brief(cells)}")


def _column(problem: Problem, name: str, values: Any) -> Array:
    """Floats, or objects where there are words too. A value out of range only fails its point."""
    problem.require_parameter(name)
    words = problem.words.get(name, ())
    try:
        column = np.asarray(values)
        if column.dtype.kind not in "fiu":
            column = np.array([v if v in words else float(v) for v in values], dtype=object)
        if column.ndim == 1 and column.size:
            return (
                column
                if column.dtype == object and set(column) & set(words)
                else column.astype(float)
            )
    except (TypeError, ValueError):
        pass
    kinds = ", ".join([*words, "numbers"])
    raise InputError(f"give {name} a flat, non-empty list of {kinds}; got {brief(values)}")
