import json

import numpy as np
import pytest
import xarray

import hamshoot as hs
from shooting.storage.netcdf import write_netcdf
from tests.reference import second_order


def test_names_stay_readable(tmp_path):
    names = {"Größe": "Grosse", "λ₁": "lambda1", "µm": "mum", "Łódź": "Lodz", "T °C": "T_degC"}
    names |= {"масса": "column_6", "int": "int_"}
    write_netcdf(tmp_path / "a.nc", xarray.Dataset(dict.fromkeys(names, 1.0)))
    stored = xarray.load_dataset(tmp_path / "a.nc")
    assert {stored[name].long_name: name for name in stored} == names


def test_a_solution_as_a_dataset(tmp_path):
    solution = hs.solve(second_order("k*y", 0, 1, k=4))
    dataset = solution.to_xarray()
    assert dataset.y.values == pytest.approx(np.sinh(2 * dataset.t.values) / np.sinh(2))
    assert (dataset.k, dataset.residual) == (4, solution.residual)
    assert json.loads(dataset.switch_times) == []
    assert solution.to_xarray(0.5).y.values == pytest.approx([np.sinh(1) / np.sinh(2)])
    write_netcdf(tmp_path / "a.nc", dataset)
    xarray.testing.assert_identical(xarray.load_dataset(tmp_path / "a.nc"), dataset)
