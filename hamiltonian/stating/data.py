"""Reading measured data: from two columns, or from a CSV file."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sized
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy import Expr, Symbol

from hamiltonian.arrays import Array
from hamiltonian.errors import InputError, InputWarning, as_path, brief, unknown
from hamiltonian.reading.table_file import read_table
from hamiltonian.stating.functions import number
from hamiltonian.symbolic.calculus import TIME
from hamiltonian.symbolic.measured import INTERPOLATIONS, Data, Measured, measured

MAX_POINTS = 100_000

_KEYS = ("at", "values", "file", "interpolation")
_FOR_A_JUMP = '; keep one, or if they are a jump, add interpolation = "linear"'
_SLACK = 1e-12  # of the data's range, by which rounding may overshoot it


class Stepped(NamedTuple):
    """Data that may jump: continuous ones, and the place and height of each step on top of them."""

    continuous: Data
    steps: tuple[tuple[float, float], ...]

    @property
    def digest(self) -> str:
        return self.continuous.digest + f" and steps {self.steps}" * bool(self.steps)

    def at(self, argument: Expr, order: int = 0) -> Expr:
        steps = (
            number(repr(height)) * sympy.Heaviside(TIME - number(repr(place)))
            for place, height in self.steps
        )
        on_top = sympy.Add(*steps).diff(TIME, order).xreplace({TIME: argument})
        return measured(self.continuous, argument, order) + on_top


def read_stepped(name: str, entry: Any, independent: str) -> Stepped:
    """Two values at one place are a jump if the data are flat beside it, or are called linear."""
    at, values, interpolation = _columns(name, entry, independent, "")
    gaps, rises = np.diff(at), np.diff(values)
    is_step, is_flat = gaps == 0, np.pad(rises == 0, 1)
    is_meant = interpolation == "linear" or (is_flat[:-2] | is_flat[2:])[is_step].all()
    is_inside = (gaps >= 0).all() and not (
        is_step[[0, -1]].any() or is_step[1:][is_step[:-1]].any()
    )
    if not (is_meant and is_inside and interpolation in ("", "linear")):
        return Stepped(_in_order(name, at, values, interpolation or "linear"), ())
    level = values - np.append(0, np.cumsum(rises * is_step))
    kept, steps = np.append(True, ~is_step), np.flatnonzero(is_step & (rises != 0))
    heights = zip(at[steps].tolist(), rises[steps].tolist(), strict=True)
    return Stepped(Data(name, at[kept], level[kept], "linear"), tuple(heights))


def read_data(name: str, entry: Any, independent: str, interpolation: str = "linear") -> Data:
    """From a pair of columns, or a table of `at` and `values`, which a `file` has as headers."""
    return _in_order(name, *_columns(name, entry, independent, interpolation))


def _columns(
    name: str, entry: Any, independent: str, interpolation: str
) -> tuple[Array, Array, str]:
    if not isinstance(entry, Mapping):
        columns = list(entry) if isinstance(entry, Iterable) else []
        if len(columns) != 2 or not all(isinstance(column, Iterable) for column in columns):
            raise InputError(
                f"give the values together with the {independent} of each, as"
                " {at = [0, 1], values = [5, 7]} in a file, or a pair of arrays in Python"
            )
        entry = dict(zip(_KEYS, columns, strict=False))
    for key in entry:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    interpolation = str(entry.get("interpolation", interpolation))
    if "interpolation" in entry and interpolation not in INTERPOLATIONS:
        raise unknown("interpolation", interpolation, INTERPOLATIONS)

    at, values = entry.get("at"), entry.get("values")
    if "file" in entry:
        at, values = _from_file(entry["file"], at, values, independent, name)
    at, values = _column("at", at), _column("values", values)
    if len(at) != len(values):
        raise InputError(f"at has {len(at)} numbers and values has {len(values)}; give as many")
    return at, values, interpolation


def _in_order(name: str, at: Array, values: Array, interpolation: str) -> Data:
    order, steps = at.argsort(), np.sign(np.diff(at))
    turn = at[np.argmax(steps == -steps[steps != 0][0])] if {-1, 1} <= set(steps.tolist()) else None
    sweep = f"the data turn back at {turn:g}" if turn is not None else ""
    if (repeated := at[order][1:][np.diff(at[order]) == 0]).size:
        remedy = f", as {sweep}; keep one sweep" if sweep else _FOR_A_JUMP
        raise InputError(f"there are two values at {repeated[0]:g}{remedy}")
    if sweep:
        note = f"{name}: {sweep}, and were sorted; if they sweep up and back, keep one sweep"
        warnings.warn(note, InputWarning, stacklevel=2)
    return Data(name, at[order], values[order], interpolation)


def within_range(
    formulas: Iterable[Expr], variables: Iterable[Symbol], interval: tuple[Expr, Expr]
) -> Iterator[tuple[Expr, str]]:
    """The requirements that the formulas ask for no data that there are not."""
    for node in sympy.ordered(set().union(*(formula.atoms(Measured) for formula in formulas))):
        (argument,), (low, high) = node.args, node.data.knots[[0, -1]].tolist()
        slack = _SLACK * max(abs(low), abs(high))
        complaint = (
            f"{node.data.name} is needed beyond its data, which run from {low:.12g} to {high:.12g};"
            " extend the data, or keep its argument within them"
        )
        # Requirements are judged between the ends, which are added where they need no state.
        ends = [] if argument.has(*variables) else [argument.subs(TIME, end) for end in interval]
        for x in (argument, *(end for end in ends if not end.has(sympy.zoo, sympy.nan))):
            yield from ((x - (low - slack), complaint), (high + slack - x, complaint))


def _from_file(file: Any, at: Any, values: Any, independent: str, name: str) -> list[Any]:
    headers = [independent if at is None else at, name if values is None else values]
    if not all(isinstance(header, str) for header in headers):
        raise InputError("beside a file, at and values name its columns; put their names in quotes")
    columns, others = read_table(as_path(file), headers)
    for key, header in zip(_KEYS, headers, strict=False):
        if header not in columns:
            missing = unknown("column", header, [*columns, *others])
            raise InputError(f'{file}: {missing}, and name it as {key} = "…"')
    return [columns[header] for header in headers]


def _column(key: str, value: Any) -> Array:
    try:
        column = np.asarray(value if isinstance(value, Sized) else None)
    except ValueError:  # rows of several lengths
        column = np.empty(0)
    if column.ndim != 1 or column.dtype.kind not in "iuf" or not 2 <= len(column) <= MAX_POINTS:
        raise InputError(f"{key} must be a list of 2 to {MAX_POINTS:,} numbers; got {brief(value)}")
    if (bad := np.flatnonzero(~np.isfinite(column))).size:
        raise InputError(f"number {bad[0] + 1} under {key} is {column[bad[0]]}; remove that point")
    return column.astype(float)
