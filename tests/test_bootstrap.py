import os
import runpy
import subprocess
import venv
from importlib.util import find_spec
from pathlib import Path

import pytest


@pytest.fixture
def bootstrap(tmp_path, monkeypatch):
    """The script's names, in a folder whose .venv has no pip."""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    script = tmp_path / "bootstrap.py"
    script.write_bytes((Path(__file__).parents[1] / "bootstrap.py").read_bytes())
    venv.create(tmp_path / ".venv", symlinks=os.name != "nt")
    return runpy.run_path(str(script))


@pytest.mark.skipif(not find_spec("ensurepip"), reason="this Python has no ensurepip")
def test_a_missing_pip_is_added(bootstrap):
    assert not bootstrap["has_pip"]()
    bootstrap["prepare"]()
    assert bootstrap["has_pip"]()


def test_a_pip_that_cannot_be_added_is_named(bootstrap, monkeypatch, capsys):
    monkeypatch.setattr(subprocess, "run", lambda call, **_: subprocess.CompletedProcess(call, 1))
    with pytest.raises(SystemExit, match=r"has no pip.*python3-venv"):
        bootstrap["install"]()
    assert "heyoka" not in capsys.readouterr().out
