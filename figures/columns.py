"""Which columns of a scan or a branch are drawn, and where a parameter's values go."""

import re
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from figures.choosing import Quantities, choose, fitting
from figures.labels import Statement
from figures.style import FLAT
from hamiltonian.arrays import Array
from shooting.readout.names import quantity_in
from shooting.readout.noise import noisy_columns
from shooting.readout.roles import Role, roles
from shooting.studies.rows import BRANCH, Columns, column_rank

_MOST_PANELS = 12
_BOOKKEEPING = (BRANCH, "residual", "error_estimate", "extremals")


def chosen_columns(
    quantities: Quantities,
    table: Columns,
    results: Iterable[str],
    statement: Statement,
    most: int = _MOST_PANELS,
) -> list[str]:
    """Those asked for, where x stands for x_start, x_end and x_at_…; or the results that vary."""
    numeric = [name for name, values in table.items() if values.dtype.kind in "fiu"]
    results = sorted({*results} & {*numeric} - {*_BOOKKEEPING}, key=numeric.index)
    varying = _varying({name: table[name] for name in results})
    groups: dict[str, list[str]] = {}
    for name in results:
        if quantity := quantity_in(name):
            groups.setdefault(quantity, []).append(name)
    groups = {
        k: [name for name in names if name in varying] or names for k, names in groups.items()
    }
    return (
        choose(quantities, numeric, groups)
        or fitting(sorted(varying, key=lambda name: _rank(name, statement)), most)
        or ["residual"]
    )


def _varying(results: Columns) -> list[str]:
    """Those that change by more than noise, or that only some points have, as a late switch."""
    known = {name: column[np.isfinite(column)] for name, column in results.items()}
    solved, noisy = max(map(len, known.values()), default=0), noisy_columns(results)
    return [
        name
        for name, column in known.items()
        if len(column)
        and name not in noisy
        and (len(column) < solved or np.ptp(column) > FLAT * abs(column).max())
    ]


def _rank(name: str, statement: Statement) -> tuple[int, ...]:
    """The cost, unknowns and switches; then states, controls and costates; then derivatives."""
    rank = column_rank(name)
    is_slope = any(re.fullmatch(rf"d.+_d{re.escape(by)}", name) for by in statement["parameters"])
    if is_slope:
        return max(Role) + 1, *rank
    if quantity := quantity_in(name):
        return roles([quantity], [quantity], statement)[quantity], *rank
    return -1, name != "cost", *rank


def place(axes: Axes, side: str, values: Array) -> Array:
    """Set up one axis for a parameter, and return where its values lie on it."""
    if values.dtype != float:
        words = list(dict.fromkeys(values))
        axes.set(**{f"{side}ticks": range(len(words)), f"{side}ticklabels": words})
        return np.array([words.index(value) for value in values], float)
    distinct = np.unique(values[values > 0])
    # One value ≤ 0 among many decades is a failed point or a limit; it goes on the edge.
    wide = (
        len(distinct) > 2
        and distinct[-1] > 30 * distinct[0]
        and np.median(distinct) < distinct[-1] / 5
    )
    if wide and len(np.unique(values[values <= 0])) <= 1:
        axes.set(**{f"{side}scale": "log"})
        return np.where(values > 0, values, distinct[0] ** 2 / distinct[1])
    return values
