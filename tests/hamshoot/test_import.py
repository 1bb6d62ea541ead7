import os
import subprocess
import sys

import pytest

import hamshoot as hs
from hamiltonian.version import __version__
from tests.reference import EXAMPLES

TROESCH = EXAMPLES / "troesch.toml"


def python(code, folder):
    environment = os.environ | {"PYTHONPATH": str(EXAMPLES.parent)}
    return subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )


def test_the_import_loads_nothing_heavy(tmp_path):
    loaded = python("import sys, hamshoot as hs; dir(hs); print(*sys.modules)", tmp_path).stdout
    assert {"hamshoot", "numpy", "sympy", "matplotlib", "xarray"} & {*loaded.split()} == {
        "hamshoot"
    }


@pytest.mark.parametrize("package", ["figures", "shooting", "hamiltonian"])
def test_every_exported_name_is_there(package):
    module = __import__(package)
    assert [n for n in module.__all__ if getattr(hs, n, None) is not getattr(module, n)] == []
    assert set(module.__all__) <= set(hs.__all__) <= set(dir(hs))


def test_the_version_and_an_unknown_name():
    assert hs.__version__ == __version__
    assert not hasattr(hs, "resolve")


@pytest.mark.parametrize("own", ["figures.py", "shooting.py", "hamiltonian/__init__.py"])
def test_a_file_that_hides_ours_is_named_and_not_run(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("print('ran')")
    result = python("import hamshoot as hs; hs.plot", tmp_path)
    assert f"{own.removesuffix('/__init__.py')} hides hamshoot's" in result.stderr
    assert "rename it" in result.stderr
    assert result.stdout == ""


def test_a_path_stands_for_its_problem():
    assert hs.shoot(str(TROESCH), 0).end == {"q": 0, "p": 0}
    assert hs.scan(TROESCH, k=[1]).p_start.item() == pytest.approx(0.8452026853)
    study = hs.converge(TROESCH, k=[0.4, 0.2, 0.1, 0.05])
    assert repr(study).startswith("<Study of 'troesch' at 4 values of k from 0.4 to 0.05")
    assert len(repr(study)) < 100


@pytest.mark.parametrize("bad", [None, 3, object(), [[1], 2]], ids=lambda bad: type(bad).__name__)
@pytest.mark.parametrize(
    "name",
    "load_problem solve converge scan derivatives log10_amplification fan simulate optimal_protocol"  # noqa: SIM905
    " pareto_front plot plot_solution plot_shots plot_study"
    " plot_scan plot_protocol plot_front".split(),
)
def test_a_first_argument_of_the_wrong_kind(name, bad):
    with pytest.raises(hs.InputError):
        getattr(hs, name)(bad)


@pytest.mark.parametrize(
    "call",
    [
        lambda s: hs.derivatives(s),
        lambda s: hs.scan(s, points=3),
        lambda s: hs.scan(s, [1, 2]),
        lambda s: hs.scan(s, alpha=[1], out=3),
        lambda s: hs.scan(s, points={"alpha": [1, 2], "note": [[1], 2]}),
        lambda s: hs.converge(s, [0.1, 0.01]),
        lambda s: hs.shoot(None, 0),
        lambda s: hs.fan(hs.solve(s), 3),
        lambda s: hs.save(s, "a.png"),
        lambda s: hs.figure5(misses=3),
        lambda s: hs.load_problem("a\0.toml"),
    ],
)
def test_another_argument_of_the_wrong_kind(call):
    with pytest.raises(hs.InputError):
        call(hs.Swimmer())
