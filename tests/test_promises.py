"""Programs and files of the first release keep working. That release wrote `data/released`."""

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
from tests.interface import members
from tests.reference import DATA

RELEASED = DATA / "released"
INTERFACE = json.loads((RELEASED / "interface.json").read_text())


@pytest.mark.parametrize("path", INTERFACE)
def test_a_module_gives_its_names(path):
    if path.endswith(".heyoka") and not find_spec("heyoka"):
        pytest.skip("heyoka is not installed")
    module = import_module(path)
    assert [name for name in INTERFACE[path] if not hasattr(module, name)] == []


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
    ("path", "name"),
    [(path, name) for path in INTERFACE for name in INTERFACE[path] if INTERFACE[path][name]],
)
def test_an_exported_name_keeps_its_arguments_and_members(path, name):
    value = getattr(import_module(path), name)
    assert getattr(hs, name) is value
    now = members(value)
    for member, arguments in INTERFACE[path][name].items():
        assert member in now
        assert arguments is None or accepts_the_same_calls(arguments, now[member]), member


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


def test_an_unfinished_scan(tmp_path, monkeypatch):
    shutil.copytree(RELEASED / "unfinished.nc.partial", tmp_path / "a.nc.partial")
    counts, run = [], Job.run
    monkeypatch.setattr(Job, "run", lambda *given: counts.append(given[2]) or run(*given))
    k = [0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4, 1.6, 2, 3]
    table = hs.scan(
        RELEASED / "troesch.toml", k=k, backend="scipy", out=tmp_path / "a.nc", resume=True
    )
    assert counts == [2]
    assert np.all(table.status == "ok")
    # Troesch's slopes at k = 1 and 2, one from each side of the interruption.
    assert table.p_start.sel(k=[1, 2]).values == pytest.approx([0.8452026853, 0.5186212193])
