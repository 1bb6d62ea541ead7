"""A scan's results as a labelled dataset, and as CSV or NetCDF."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hamiltonian import Problem
from shooting.scanning.points import Points
from shooting.storage import netcdf
from shooting.storage.files import write_csv
from shooting.storage.netcdf import provenance, unused, write_netcdf
from shooting.studies.rows import Columns, column_rank
from shooting.studies.sensitivity import column

if TYPE_CHECKING:
    from xarray import Dataset

FORMAT = netcdf.FORMAT
SUFFIXES = (".csv", ".nc")


def as_dataset(
    problem: Problem, points: Points, columns: Columns, options: dict[str, Any]
) -> "Dataset":
    """Parameters and extra columns become coordinates, and results become variables."""
    import xarray

    fixed = {
        name: np.array(v) for name, v in problem.parameters.items() if name not in points.values
    }
    slopes = {column(name, by) for name in problem.unknowns for by in problem.parameters}
    ranks = {name: (6, -1) if name in slopes else column_rank(name) for name in columns}
    results = {name: columns[name] for name in sorted(ranks, key=ranks.__getitem__)}
    coordinates: dict[str, Any] = {}
    for name, values in (points.values | fixed).items():
        # The swimmer's x0 is both. A number is its own result; `optimal` and `free` are not.
        if name in results and name in problem.words:
            if values.dtype == float:
                del results[name]
            elif values.ndim == 0:
                continue
        coordinates[unused(name, results)] = (
            values.astype(str).astype(object) if values.dtype == object else values
        )
    dimensions = list(coordinates)[: len(points.values)] if points.is_grid else ["point"]
    for name, values in points.extras.items():
        coordinates[unused(name, {*results, *coordinates, *dimensions})] = values

    return xarray.Dataset(
        {name: (dimensions, values.reshape(points.shape)) for name, values in results.items()},
        coords={
            name: ((name if points.is_grid else "point",) if values.ndim else (), values)
            for name, values in coordinates.items()
        },
        attrs=provenance(problem, options),
    )


def as_table(dataset: "Dataset") -> Columns:
    """One row a point: the coordinates, then the results."""
    sizes = dict(dataset["status"].sizes)
    return {
        str(name): dataset.variables[name].set_dims(sizes).values.reshape(-1)
        for name in (*dataset.coords, *dataset.data_vars)
    }


def write_scan(dataset: "Dataset", path: Path) -> None:
    if path.suffix.lower() == ".csv":
        write_csv(path, as_table(dataset))
    else:
        write_netcdf(path, dataset)
