"""Programs and files of earlier releases keep working.

The first release wrote `data/released`, and the second, commit 7441040, the folder of that name.
"""

import csv
import json
import shutil
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec

import numpy as np
import pytest
import xarray

import hamshoot as hs
from hamiltonian import moved
from shooting.scanning.chunks import Job
from tests.interface import COMMAND_LINES, flags, json_keys, members
from tests.reference import DATA

RELEASED = DATA / "released"
SECOND = RELEASED / "7441040"
INTERFACES = {
    (folder.name, path): names
    for folder in (RELEASED, SECOND)
    for path, names in json.loads((folder / "interface.json").read_text()).items()
}
COMMANDS = json.loads((SECOND / "commands.json").read_text())
BRATU_SLOPES = [0.549352728775271, 1.248217517758203]  # at k = 1 and 2


@pytest.mark.parametrize(("release", "path"), INTERFACES)
def test_a_module_gives_its_names(release, path):
    if path.endswith(".heyoka") and not find_spec("heyoka"):
        pytest.skip("heyoka is not installed")
    module = import_module(path)
    assert [name for name in INTERFACES[release, path] if not hasattr(module, name)] == []


def accepts_the_same_calls(old, new):
    by_name = {name: (kind, default) for name, kind, default in new}
    positional = [[a[0] for a in each if a[1].startswith("POSITIONAL")] for each in (old, new)]
    kept = all(
        name in by_name and by_name[name][0] == kind and default in (None, by_name[name][1])
        for name, kind, default in old
    )
    added = [by_name[name] for name in by_name.keys() - {name for name, *_ in old}]
    optional = all(default or kind.startswith("VAR") for kind, default in added)
    return kept and optional and positional[1][: len(positional[0])] == positional[0]


@pytest.mark.parametrize(
    ("release", "path", "name"),
    [(*key, name) for key, names in INTERFACES.items() for name in names if names[name]],
)
def test_an_exported_name_keeps_its_arguments_and_members(release, path, name):
    value = getattr(import_module(path), name)
    assert getattr(hs, name) is value
    now = members(value)
    for member, arguments in INTERFACES[release, path][name].items():
        assert member in now
        assert arguments is None or accepts_the_same_calls(arguments, now[member]), member


def test_the_commands_keep_their_flags():
    now = flags()
    assert [f for name, old in COMMANDS["flags"].items() for f in old if f not in now[name]] == []


@pytest.mark.parametrize("line", COMMAND_LINES)
def test_a_command_keeps_its_json_keys(line):
    assert set(COMMANDS[line]) - set(json_keys(line)) == set()


def test_old_paths_in_a_new_process():
    script = """
import sys
import shooting.scan, shooting.solve
from shooting.converge import Study, converge
from shooting.scan import scan
from shooting.solve import solve
assert (shooting.scan, shooting.converge, shooting.solve) == (scan, converge, solve)
assert "shooting.studies.paper_numbers" not in sys.modules
from shooting import paper_numbers
from shooting.files import *
import hamiltonian
import hamiltonian.backends.scipy
from hamiltonian.backends import base, get_backend
from hamiltonian.symbolic import derivative, calculus
assert get_backend("scipy").name == "scipy" and base.Backend and derivative is calculus.derivative
assert callable(paper_numbers.paper_numbers) and callable(write_csv)
assert hamiltonian.flow.Flow is hamiltonian.integration.flow.Flow
"""
    subprocess.run([sys.executable, "-c", script], cwd=DATA.parents[1], check=True)


def test_an_old_module_may_have_been_split(monkeypatch):
    monkeypatch.setitem(moved.MOVED, "shooting.both", ("shooting.budget", "shooting.progress"))
    both = import_module("shooting.both")
    del sys.modules["shooting.both"], sys.modules["shooting"].both
    assert {"TIME_LIMIT", "progress_bar"} <= set(dir(both))
    assert both.progress_bar is import_module("shooting.progress").progress_bar
    assert not hasattr(both, "neither")


@pytest.mark.parametrize(
    ("name", "variable", "value"),
    [
        ("swimmer", "q", 0.280554592204717),
        ("minimum_fuel", "p1", 4.472210489978),
        ("troesch", "p", 1.6487731827804036e-8),
    ],
)
def test_a_problem_file(name, variable, value):
    start = hs.solve(RELEASED / f"{name}.toml").start
    assert start[variable] == pytest.approx(value, rel=1e-9, abs=0)


def test_a_netcdf_result():
    stored = xarray.load_dataset(RELEASED / "troesch.nc")
    fresh = hs.scan(RELEASED / "troesch.toml", k=stored.k.values)
    assert set(stored.variables) <= set(fresh.variables)
    assert stored.p_start.values == pytest.approx(fresh.p_start.values, rel=1e-8)
    assert stored.p_start.values[0] in hs.plot(stored).numbers["value"]


@pytest.fixture
def counts(monkeypatch):
    """Of the points in each chunk that a scan computes."""
    counts, run = [], Job.run
    monkeypatch.setattr(Job, "run", lambda *given: counts.append(given[2]) or run(*given))
    return counts


def test_an_unfinished_scan(tmp_path, counts):
    shutil.copytree(RELEASED / "unfinished.nc.partial", tmp_path / "a.nc.partial")
    k = [0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4, 1.6, 2, 3]
    table = hs.scan(
        RELEASED / "troesch.toml", k=k, backend="scipy", out=tmp_path / "a.nc", resume=True
    )
    assert counts == [2]
    assert np.all(table.status == "ok")
    # Troesch's slopes at k = 1 and 2, one from each side of the interruption.
    assert table.p_start.sel(k=[1, 2]).values == pytest.approx([0.8452026853, 0.5186212193])


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [("parking", "cost", 2 * 3**0.5), ("lane_emden", "R", 6.8968486194), ("beam", "y_dot_end", 3)],
)
def test_a_problem_file_of_the_second_release(name, key, value):
    assert hs.solve(SECOND / f"{name}.toml").summary()[key] == pytest.approx(value, rel=1e-9)


def test_a_stored_scan_and_branch(tmp_path):
    scan, branch = (xarray.load_dataset(SECOND / f"{name}.nc") for name in ("scan", "branch"))
    hs.scan(SECOND / "bratu.toml", k=[1, 2], derivatives=True, at=[0.5], out=tmp_path / "a.nc")
    fresh = xarray.load_dataset(tmp_path / "a.nc")
    assert set(scan.variables) <= set(fresh.variables)
    assert set(branch.variables) <= set(
        hs.follow(SECOND / "bratu.toml", k=(3, 4)).to_xarray().variables
    )
    assert fresh.dy_dot_start_dk.values == pytest.approx(scan.dy_dot_start_dk.values[:2])
    for stored in scan, branch:
        drawn = np.concatenate([np.ravel(column) for column in hs.plot(stored).numbers.values()])
        assert str(stored.y_dot_start.values[0]) in drawn.astype(str)


def test_a_stored_solution_is_still_a_guess():
    stored = xarray.load_dataset(SECOND / "solution.nc")
    fresh = hs.solve(SECOND / "lane_emden.toml", guess={"y": (stored.r, stored.y)}).to_xarray()
    assert set(stored.variables) <= set(fresh.variables)
    assert set(stored.attrs) <= set(fresh.attrs)
    assert fresh.R.item() == pytest.approx(stored.R.item(), rel=1e-9)


def test_csv_results_are_read_back_and_keep_their_columns(hamshoot, tmp_path):
    hamshoot("scan", SECOND / "bratu.toml", "--set", "k=1,2", "--out", tmp_path / "a.csv")
    stored, fresh = (
        list(csv.DictReader(path.read_text("utf-8").splitlines()))
        for path in (SECOND / "scan.csv", tmp_path / "a.csv")
    )
    assert set(stored[0]) <= set(fresh[0])
    assert [float(row["y_dot_start"]) for row in fresh] == pytest.approx(BRATU_SLOPES)
    course = hamshoot("protocol", "--controls", SECOND / "protocol.csv", "--json").json()
    assert course["work"] == pytest.approx(15.21628443136453, rel=1e-2)


def test_an_unfinished_scan_along_a_branch(tmp_path, counts):
    shutil.copytree(SECOND / "line.nc.partial", tmp_path / "a.nc.partial")
    options = {"k": np.arange(1, 25) / 8, "derivatives": True, "at": [0.5], "backend": "scipy"}
    table = hs.scan(SECOND / "bratu.toml", out=tmp_path / "a.nc", resume=True, **options)
    assert counts == [8]
    assert np.all((table.status == "ok") & (table.branch == 1))
    assert table.y_dot_start.sel(k=[1, 2, 3]).values == pytest.approx([*BRATU_SLOPES, 2.3196022581])
    assert not table.drop_vars(["status", "arcs"]).isnull().any().to_array().any()


def test_an_unfinished_scan_of_a_grid(tmp_path, counts):
    shutil.copytree(SECOND / "grid.csv.partial", tmp_path / "a.csv.partial")
    options = {"k": [1, 2, 3, 4, 5, 6], "b": [1, 2, 3, 4], "backend": "scipy"}
    table = hs.scan(SECOND / "spring.toml", out=tmp_path / "a.csv", resume=True, **options)
    assert counts == [8]
    assert abs(table.y_dot_start - table.k / np.sinh(table.k) * table.b).max(skipna=False) < 1e-9
