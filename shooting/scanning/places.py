"""Where a scan's points lie among each other, and an order that keeps neighbours together."""

import numpy as np

from hamiltonian.arrays import Array
from shooting.scanning.points import Points


def places_of(points: Points) -> Array:
    """As [point, parameter]: each value's rank, from 0 to 1, so that units and spacing drop out."""
    ranks = Points({name: _ranks(values) for name, values in points.values.items()}, points.is_grid)
    return np.column_stack([*ranks.rows(0, len(points)).values()] or [np.zeros(1)])


def in_cells(places: Array, size: int) -> Array:
    """The points' indices, such that each run of `size` is a compact cell, in ascending order."""
    cells, pending = [], [np.arange(len(places))]
    while pending:
        cell = pending.pop()
        if len(cell) <= size:
            cells.append(np.sort(cell))
            continue
        widest = np.ptp(places[cell], axis=0).argmax()
        cell = cell[places[cell, widest].argsort(kind="stable")]
        half = size * (-(-len(cell) // size) // 2)
        pending += [cell[half:], cell[:half]]
    return np.concatenate(cells)


def _ranks(values: Array) -> Array:
    if values.dtype == object:  # words come after the numbers
        keys = [(isinstance(value, str), value) for value in values.tolist()]
        order = {key: i for i, key in enumerate(sorted(dict.fromkeys(keys)))}
        values = np.array([order[key] for key in keys])
    distinct, ranks = np.unique(values, return_inverse=True)
    return ranks / max(len(distinct) - 1, 1)
