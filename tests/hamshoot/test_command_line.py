"""What the commands share: values, notes, examples and clean endings."""

import math
import subprocess
import sys
from pathlib import Path

import pytest
import xarray

from hamiltonian import InputError
from hamshoot.values import values
from tests.reference import EXAMPLES


def test_examples_are_listed_and_printed(hamshoot):
    files = sorted(EXAMPLES.glob("*.toml"))
    listed = [line.split(maxsplit=1) for line in hamshoot("example").out.splitlines()]
    assert [name for name, _description in listed] == [file.stem for file in files]
    for file in files:
        assert hamshoot("example", file.stem).out == file.read_bytes().decode()
    wrong = hamshoot("example", "troesh")
    assert (wrong.code, wrong.out) == (2, "")
    assert "did you mean 'troesch'" in wrong.err


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("pi", [math.pi]),
        ("2*π,sqrt(2),max(1,min(2,3))", [2 * math.pi, 2**0.5, 2]),
        ("0:pi:3", [0, math.pi / 2, math.pi]),
    ],
)
def test_a_value_may_be_a_formula(text, expected):
    assert values("k", text) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize("text", ["sqrt(-1)", "pi/0", "2*k", "exp(1000)", "pi/", ""])
def test_a_formula_that_is_no_number(text):
    with pytest.raises(InputError, match="k must be a finite number"):
        values("k", text)


def test_set_takes_a_formula(hamshoot):
    result = hamshoot("solve", EXAMPLES / "troesch.toml", "--set", "k=pi/2", "--json")
    assert result.json()["parameters"] == {"k": math.pi / 2}


def test_solve_writes_netcdf(hamshoot, tmp_path):
    result = hamshoot("solve", "--out", tmp_path / "a.nc", "--json").json()
    stored = xarray.load_dataset(tmp_path / "a.nc")
    assert stored.q.sel(t=0).item() == pytest.approx(0.00357057417168, abs=1e-13)
    assert (stored.alpha, stored.cost, stored.format_version) == (1e-3, result["cost"], 1)


def test_each_note_is_one_plain_line(hamshoot, tmp_path):
    (tmp_path / "a.csv").write_bytes("Größe,alpha\n€,1/54\n".encode("cp1252"))
    result = hamshoot("scan", "--points", tmp_path / "a.csv", "--x0", "free", "--json")
    (row,) = result.json()["rows"]
    assert (result.code, row["Größe"], row["alpha"]) == (0, "€", 1 / 54)
    encoding, defaults = result.err.splitlines()
    assert encoding.startswith("hamshoot: note: ")
    assert "read as Windows-1252" in encoding
    assert defaults.endswith("stay at their defaults: epsilon = 0.1")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize("buffering", [[], ["-u"]])
def test_a_full_disk(buffering):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, *buffering, "-m", "hamshoot", "--version"]
        result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, "cannot write the output: No space" in line) == (2, True)
