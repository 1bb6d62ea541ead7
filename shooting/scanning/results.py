"""A scan's results as a labelled dataset, and as CSV or NetCDF."""

import json
import re
import unicodedata
from collections.abc import Container
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hamiltonian import Problem
from hamiltonian.version import __version__
from shooting.scanning.chunks import Columns
from shooting.scanning.points import Points
from shooting.storage.files import replacing, write_csv

if TYPE_CHECKING:
    from xarray import Dataset

FORMAT = 1
SUFFIXES = (".csv", ".nc")


def as_dataset(
    problem: Problem, points: Points, columns: Columns, options: dict[str, Any]
) -> "Dataset":
    """Parameters and extra columns become coordinates, and results become variables."""
    import xarray

    fixed = {
        name: np.array(v) for name, v in problem.parameters.items() if name not in points.values
    }
    results = dict(sorted(columns.items(), key=lambda item: _rank(item[0])))
    coordinates: dict[str, Any] = {}
    for name, values in (points.values | fixed).items():
        # The swimmer's x0 is both. A number is its own result; `optimal` and `free` are not.
        if name in results and name in problem.words:
            if values.dtype == float:
                del results[name]
            elif values.ndim == 0:
                continue
        coordinates[_unused(name, results)] = (
            values.astype(str).astype(object) if values.dtype == object else values
        )
    dimensions = list(coordinates)[: len(points.values)] if points.is_grid else ["point"]
    for name, values in points.extras.items():
        coordinates[_unused(name, {*results, *coordinates, *dimensions})] = values

    return xarray.Dataset(
        {name: (dimensions, values.reshape(points.shape)) for name, values in results.items()},
        coords={
            name: ((name if points.is_grid else "point",) if values.ndim else (), values)
            for name, values in coordinates.items()
        },
        attrs={
            "format_version": FORMAT,
            "hamshoot_version": __version__,
            "problem": json.dumps(problem.describe()),
            "options": json.dumps(options),
        },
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
        return
    names: dict[Any, str] = {}
    stored = dataset.copy()
    for name, variable in stored.variables.items():
        if (plain := _plain(str(name))) != name:
            names[name] = _unused(plain, {*stored.variables, *names.values()})
            variable.attrs["long_name"] = name
    with replacing(path) as scratch:
        stored.rename(names).to_netcdf(scratch, engine="scipy")


def _rank(name: str) -> tuple[int, int]:
    """The same order of columns, whichever point was the first to have each."""
    switch = re.fullmatch(r"d?t(\d+)(_d.*)?", name)
    if re.fullmatch(r"d(t\d+|cost|[qx]0|.+_(start|end))_d.+", name):
        return 6, int(switch[1]) if switch else 10**9 * name.startswith("dcost")
    later = {"cost": 2, "inaccuracy": 2, "work": 2, "arcs": 3, "residual": 4, "status": 5}
    return (1, int(switch[1])) if switch else (later.get(name, 0), 0)


def _unused(name: str, taken: Container[Any]) -> str:
    while name in taken:
        name += "_given"
    return name


def _plain(name: str) -> str:
    """A name that NetCDF 3 allows: ε becomes epsilon."""
    spelled = (c if c.isascii() else unicodedata.name(c, "_").split()[-1].lower() for c in name)
    plain = re.sub(r"\W", "_", "".join(spelled))
    reserved = ("byte", "char", "short", "int", "long", "float", "real", "double", "bool", "string")
    return f"{plain}_" if plain.removeprefix("u").removesuffix("64") in reserved else plain or "_"
