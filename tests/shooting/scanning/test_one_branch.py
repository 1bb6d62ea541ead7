"""Scans of own problems: on one branch, and in batches."""

import json
import re

import numpy as np
import pytest
import xarray
from scipy.optimize import brentq
from scipy.special import ellipk, ellipkinc

from hamiltonian import InputError, InputWarning, Swimmer, from_equations, load_problem
from shooting import derivatives, scan, solve
from shooting.scanning.chunks import Job
from shooting.scanning.places import in_cells
from shooting.studies.sensitivity import as_columns
from tests.reference import DATA, second_order

FLOW = DATA.parents[1] / "examples" / "varying_flow.toml"
PENDULUM = second_order("-k*sin(y)", 0, "angle", k=1, angle=0.5)
REACTOR = second_order("-k*exp(y/(1 + y/5))", 0, 0, k=1)  # its branch is an S


def one_swing(k, angle=0.5):
    """y′(0) of the pendulum that rises, turns once, and is back down at the angle at t = 1."""

    def lateness(m):
        return 2 * ellipk(m) - ellipkinc(np.arcsin(min(np.sin(angle / 2) / m**0.5, 1)), m) - k**0.5

    return 2 * np.sqrt(k * brentq(lateness, np.sin(angle / 2) ** 2, 1 - 1e-15, xtol=1e-15))


def assert_on_the_first_branch(table):
    rows = table.to_dataframe().query("k > 3")
    assert (table.branch == 1).all()
    expected = list(map(one_swing, rows.reset_index().k, rows.reset_index().angle))
    assert rows.yp_start.values == pytest.approx(expected, rel=1e-9)


@pytest.fixture
def solves(monkeypatch):
    """The guess of each point that is solved alone."""
    guesses, alone = [], Job.solve
    monkeypatch.setattr(Job, "solve", lambda *given: guesses.append(given[2]) or alone(*given))
    return guesses


@pytest.mark.parametrize("count", [2, 20, 50, 200])
def test_the_pendulum_keeps_its_branch_from_one_cold_start(count, solves):
    assert_on_the_first_branch(scan(PENDULUM, k=np.linspace(1, 60, count)))
    assert solves.count(None) == 1


def test_so_does_multiple_shooting():
    assert_on_the_first_branch(scan(PENDULUM, k=np.linspace(1, 60, 10), method="multiple"))


def test_so_do_grids_and_points_in_any_order():
    assert_on_the_first_branch(scan(PENDULUM, k=np.linspace(1, 60, 12), angle=[0.5, 0.1, 0.3]))
    k, angle = np.random.default_rng(0).uniform([1, 0.2], [60, 0.5], (40, 2)).T
    assert_on_the_first_branch(scan(PENDULUM, points={"k": [1, *k], "angle": [0.5, *angle]}))


def test_jobs_and_a_resume_give_the_same_digits(tmp_path, monkeypatch):
    grid, out, run = {"k": np.linspace(1, 60, 50)}, tmp_path / "a.nc", Job.run
    whole = scan(PENDULUM, grid)
    xarray.testing.assert_identical(scan(PENDULUM, grid, jobs=2), whole)

    def interrupted(job, rows, *rest):
        if rows["k"][0] > 30:
            raise KeyboardInterrupt
        return run(job, rows, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(Job, "run", interrupted)
        with pytest.raises(KeyboardInterrupt):
            scan(PENDULUM, grid, out=out)
    folder = tmp_path / "a.nc.partial"
    assert json.loads((folder / "settings.json").read_text())["format"] == 2
    with pytest.raises(InputError, match=r"other settings \(at\)"):
        scan(PENDULUM, grid, at=0.5, out=out, resume=True)
    (folder / "8.npz").write_bytes((folder / "16.npz").read_bytes())  # as from another branch
    xarray.testing.assert_identical(scan(PENDULUM, grid, out=out, resume=True), whole)


def test_leaving_the_branch_is_reported():
    with pytest.warns(InputWarning, match="does not reach 6 of the points"):
        table = scan(REACTOR, k=np.linspace(1, 6, 21))
    assert (table.status == "ok").all()
    assert (table.branch == 1 + (table.k > 4.65)).all()
    assert ((table.yp_start > 20) == (table.branch == 2)).all()


def test_bisection_says_that_it_follows_no_branch():
    with pytest.warns(InputWarning, match="each point afresh"):
        assert scan(PENDULUM, k=[1, 2], method="bisection").branch.isnull().all()


def test_points_past_a_fold_cost_few_solves(solves):
    k = np.linspace(1, 6, 101)
    table = scan(second_order("-k*exp(y)", 0, 0, k=1), k=k, method="collocation")
    assert ["fold at k = 3.5138" in status for status in table.status.values] == list(k > 3.5138)
    assert solves.count(None) == 3


def eigenvalue_problem():
    return from_equations(
        ["y'' + (E - a*t^2)*y = 0"],
        interval=[0, "L"],
        conditions=["y(0) = 0", "y(L) = 0", "y'(0) = 1"],
        parameters={"a": 1, "L": 1},
        unknowns={"E": 10},
        guess={"y": "sin(pi*t)/pi"},
    )


@pytest.mark.parametrize(
    ("build", "name", "values"),
    [
        (lambda: PENDULUM, "k", np.linspace(1, 2, 48)),
        (eigenvalue_problem, "L", np.linspace(1, 1.1, 48)),
        (lambda: load_problem(FLOW), "alpha", np.linspace(1e-3, 1.1e-3, 24)),
        (lambda: load_problem(FLOW).replace(epsilon=0), "alpha", np.linspace(1e-3, 1.1e-3, 24)),
    ],
    ids=["smooth", "unknown", "kinked", "limit"],
)
def test_a_chain_gives_the_rows_of_single_solves(build, name, values, solves):
    problem = build()
    table = scan(problem, {name: values}, derivatives=True, at=[0.4])
    assert len(solves) <= len(values) / 8
    alone = solve(problem.replace(**{name: values[-1]}))
    samples = {f"{key}_at_0.4": value for key, value in alone.sample(0.4).items() if key != "t"}
    expected = alone.summary() | as_columns(derivatives(alone)) | samples
    row = {key: column.values[-1] for key, column in table.items()}
    assert row.keys() - expected.keys() == {"branch", "status"}
    for key in expected.keys() & {"arcs", "arc_names"}:
        assert row[key] == expected.pop(key)
    assert {key: row[key] for key in expected} == pytest.approx(
        expected, rel=1e-7, abs=1e-8, nan_ok=True
    )


def test_an_arc_is_born_within_a_chunk():
    alpha = np.linspace(0.0178, 0.0195, 8)
    table = scan(FLOW.with_name("swimmer.toml"), alpha=alpha, epsilon=0)
    assert table.t1.notnull().values.tolist() == list(alpha < 1 / 54)
    exact = scan(Swimmer(), alpha=alpha, epsilon=0)
    assert table.cost.values == pytest.approx(exact.cost.values, rel=1e-9)


def test_a_chain_passes_no_point_that_solve_refuses():
    k = np.pi**2 + np.arange(-4, 4) * 1e-3
    table = scan(second_order("-k*y", 0, "sin(sqrt(k))", k=1), k=k, method="collocation")
    assert re.search("not isolated|ill-conditioned", table.status.values[4])
    assert table.yp_start.drop_isel(k=4).values == pytest.approx(np.delete(k, 4) ** 0.5)


def test_values_at_times():
    table = scan(Swimmer(), alpha=[1e-3, -1], at=[0.5, 1])
    assert table["p_at_0.5"].values[0] == solve(Swimmer(), "exact")(0.5)["p"]
    assert table["p_at_0.5"].isnull().values.tolist() == [False, True]

    growing = second_order("y", 0, "sinh(L)", interval=[0, "L"], L=1)
    values = scan(growing, L=[1, 2], at=1.5)["y_at_1.5"].values
    assert values == pytest.approx([np.nan, np.sinh(1.5)], nan_ok=True)
    with pytest.raises(InputError, match="between 0 and 1"):
        scan(PENDULUM, k=[1, 2], at=[2])


def test_a_parameter_may_still_be_called_at():
    assert scan(second_order("at", 0, 0, at=1), at=[2, 4]).yp_end.values == pytest.approx([1, 2])


def test_cells_are_compact():
    places = np.random.default_rng(0).random((1024, 2))
    order = in_cells(places, 64)
    assert sorted(order) == list(range(1024))
    assert np.ptp(places[order].reshape(16, 64, 2), axis=1).max() < 0.4


@pytest.mark.parametrize(
    ("equation", "count"),
    [("y'' + k*sin(y) = 0", 3), ("y'' + k*sin(y) = 0", 300), ("y'' + k*y = y^2", 11)],
)
def test_a_step_onto_a_crossing_branch_is_counted(equation, count):
    details = {"interval": [0, 1], "conditions": ["y(0) = 0", "y(1) = 0"], "parameters": {"k": 15}}
    loads, straight = np.linspace(15, 5, count), from_equations(equation, **details)
    bent = from_equations(
        equation, guess={"y": "4*sin(pi*t)" if "^" in equation else "2*sin(pi*t)"}, **details
    )
    with pytest.warns(InputWarning, match="lie on another"):
        found = scan(bent, k=loads)
    assert found.branch.values.tolist() == np.where(loads > np.pi**2, 1, 2).tolist()
    assert (abs(found.y_dot_start.values) > 1e-6).tolist() == (loads > np.pi**2).tolist()
    assert (scan(straight, k=loads).branch == 1).all()


def test_a_constant_that_overflows_on_its_way_follows_its_parameter():
    eps = np.linspace(1e-4, 1e-3, 6)
    table = scan(second_order("eps*log(cosh(1/eps))", 0, 0, eps=1e-4), eps=eps)
    assert table.yp_start.values == pytest.approx((eps * np.log(2) - 1) / 2, rel=1e-10)
