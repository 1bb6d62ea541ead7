import csv
import json
import shutil

import numpy as np
import pytest
import xarray

from hamiltonian import InputError, Swimmer
from shooting import derivatives, scan, solve
from shooting.scanning.chunks import Job
from tests.reference import DATA, SWIMMER, double_integrator, second_order

COLUMNS = ["q0", "x0", "t1", "t2", "cost", "inaccuracy", "work", "arcs", "residual", "status"]
GRID = {"alpha": np.geomspace(1e-4, 0.1, 90), "epsilon": np.geomspace(1e-8, 1, 100)}


def test_a_table_of_the_reference_points():
    cases = SWIMMER["regularised"]
    table = scan(
        Swimmer(),
        points={name: [case[name] for case in cases] for name in ("alpha", "epsilon", "x0")},
    )
    assert list(table.data_vars) == COLUMNS
    assert table.q0.values == pytest.approx([case["q"][0] for case in cases], abs=1e-14)
    assert table.x0.values == pytest.approx([case["p"][0] for case in cases], abs=1e-14)
    assert table.t2.values[:-1] == pytest.approx([case["switch_times"][-1] for case in cases[:-1]])
    assert list(table.arcs.values[-4:]) == [
        "swim-drift",
        "swim-drift",
        "reverse-drift-swim-drift",
        "drift",
    ]
    assert np.isnan([table.t1[-1], table.t2[-1]]).all()


@pytest.mark.parametrize("method", ["exact", "bisection", "multiple"])
def test_each_cell_of_a_grid_is_its_own_solution(method):
    table = scan(
        Swimmer(),
        epsilon=[1, 0.3],
        alpha=[1e-3, 0.01, 0.1],
        x0=[0, 0.4],
        method=method,
        derivatives=True,
    )
    assert table.cost.dims == ("epsilon", "alpha", "x0")
    cell, solution = table.sel(alpha=0.01, epsilon=1, x0=0.4), solve(Swimmer(0.01, 1, 0.4))
    assert (cell.t1, cell.work) == pytest.approx((solution.switch_times[0], solution.work))
    assert cell.dt2_dalpha == pytest.approx(derivatives(solution)["t2"]["alpha"])
    assert table.dcost_dx0.values == pytest.approx(-table.q0.values, abs=1e-9)


def test_the_exact_arcs_hold_across_their_whole_range():
    random, n = np.random.default_rng(0), 20_000
    points = {
        "alpha": 10 ** random.uniform(-10, 2, n),
        "epsilon": 10 ** random.uniform(-14, 1, n) * (random.random(n) < 0.9),
        "x0": random.choice([-1, 1], n) * 10 ** random.uniform(-3, 1, n),
    }
    table = scan(Swimmer(), points=points)
    assert table.residual.max(skipna=False) < 1e-12
    assert len(set(table.arcs.values)) == 5


@pytest.mark.parametrize("method", ["auto", "bisection"])
def test_a_bad_point_neither_ends_a_scan_nor_passes(method):
    table = scan(Swimmer(), alpha=[-1, np.nan, 1e-3], epsilon=[0.1, 1e-14], method=method)
    good = np.array([[0, 0], [0, 0], [1, method == "auto"]], bool)
    assert ((table.status == "ok") == good).all()
    assert (table.cost.notnull() == good).all()
    assert "got -1" in table.status[0, 0].item()


def test_an_own_problem_up_to_its_fold():
    table = scan(second_order("-k*exp(y)", 0, 0, k=1), k=[4, 1, 3.5])
    assert table.yp_start.sel(k=1) == pytest.approx(0.549352728775271)
    assert ["fold" in status for status in table.status.values] == [True, False, False]
    assert list(table.data_vars)[-3:] == ["arcs", "residual", "status"]


def test_processes_give_the_same_digits():
    xarray.testing.assert_identical(scan(Swimmer(), GRID, jobs=2), scan(Swimmer(), GRID))
    runs = [scan(double_integrator(0.1), eps=np.geomspace(0.1, 0.01, 10), jobs=n) for n in (1, 2)]
    xarray.testing.assert_identical(*runs)


def test_csv_has_full_precision_and_empty_cells(tmp_path):
    table = scan(Swimmer(), alpha=[1e-3, 0.1], out=tmp_path / "a.csv")
    first, second = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert list(first) == ["alpha", "epsilon", *COLUMNS]
    assert (float(first["q0"]), second["t1"], second["epsilon"]) == (table.q0[0], "", "0.1")
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_netcdf_records_the_whole_scan(tmp_path):
    table = scan(
        Swimmer(), alpha=[1e-3, -1], x0=["free", 0.3], derivatives=True, out=tmp_path / "a.nc"
    )
    stored = xarray.load_dataset(tmp_path / "a.nc")
    xarray.testing.assert_identical(stored, table)
    assert (stored.format_version, json.loads(stored.options)["method"]) == (1, "exact")
    assert json.loads(stored.problem)["parameters"]["epsilon"] == 0.1


def test_extra_columns_stay_text(tmp_path):
    notes = {"=µ note": ["=1+1", "007", "-2"], "cost": ["@a", "+b", "é"]}
    for name in ("a.csv", "a.nc"):
        points = {"alpha": [1e-3] * 3, **notes}
        scan(Swimmer(), points=points, epsilon=0.1, x0="optimal", out=tmp_path / name)
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8").splitlines()))
    assert [row["'=µ note"] for row in rows] == ["'=1+1", "007", "-2"]
    assert [row["cost_given"] for row in rows] == ["'@a", "'+b", "é"]
    assert list(xarray.load_dataset(tmp_path / "a.nc").cost_given.values) == notes["cost"]


@pytest.fixture
def chunks(monkeypatch):
    """Counts the chunks that are computed, and interrupts once `left` runs out."""
    state, run = {"left": 2, "done": 0}, Job.run

    def counted(*arguments):
        if state["done"] == state["left"]:
            raise KeyboardInterrupt
        state["done"] += 1
        return run(*arguments)

    monkeypatch.setattr(Job, "run", counted)
    return state


def test_resuming_computes_only_what_is_missing(tmp_path, chunks):
    out = tmp_path / "a.nc"
    out.write_text("an earlier result")
    with pytest.raises(KeyboardInterrupt):
        scan(Swimmer(), GRID, out=out)
    assert out.read_text() == "an earlier result"

    with pytest.raises(InputError, match="unfinished scan"):
        scan(Swimmer(), GRID, out=out)
    for change in ({"x0": "free"}, {"derivatives": True}, {"alpha": GRID["alpha"][::-1]}):
        with pytest.raises(InputError, match="other settings"):
            scan(Swimmer(), GRID, out=out, resume=True, **change)

    (tmp_path / "a.nc.partial" / "0.npz").write_bytes(b"PK\x03\x04 cut short")
    chunks.update(left=None, done=0)
    resumed = scan(Swimmer(), GRID, out=out, resume=True)
    assert chunks["done"] == 2
    xarray.testing.assert_identical(resumed, scan(Swimmer(), GRID))
    assert list(tmp_path.iterdir()) == [out]


def test_a_stored_checkpoint_of_format_1(tmp_path, chunks):
    shutil.copytree(DATA / "format1.csv.partial", tmp_path / "a.csv.partial")
    options = {"method": "bisection", "backend": "scipy", "out": tmp_path / "a.csv", "resume": True}
    table = scan(Swimmer(), alpha=[1e-3, -1, 0.03], **options)
    assert chunks["done"] == 1
    assert table.q0.values == pytest.approx([0.00357057417168, np.nan, 0], abs=1e-12, nan_ok=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": range(10**6), "epsilon": range(10**12)}, "may have 10,000,000 points"),
        ({"alpha": []}, "non-empty list"),
        ({"alpha": [[1, 2]]}, "flat"),
        ({"x0": ["best"]}, "optimal, free, numbers"),
        ({"alhpa": [1]}, "did you mean 'alpha'"),
        ({"alpha": [1], "points": {"epsilon": [1]}}, "either points or a grid"),
        ({"alpha": 1, "points": {"alpha": [1]}}, "drop one"),
        ({"points": {"alpha": [1], "epsilon": [1, 2]}}, "equally long"),
        ({"alpha": [1], "jobs": 0}, "jobs must be"),
        ({"alpha": [1], "resume": True}, "nothing to resume"),
        ({"alpha": [1], "out": "a.xlsx"}, r"\.csv or \.nc"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(InputError, match=message):
        scan(Swimmer(), **options)


@pytest.mark.parametrize(("method", "ran"), [("bisection", "scipy"), ("collocation", None)])
def test_the_back_end_that_ran_is_recorded(method, ran):
    table = scan(Swimmer(), alpha=[1e-3, -1], method=method, backend="scipy")
    assert json.loads(table.options)["backend"] == ran
