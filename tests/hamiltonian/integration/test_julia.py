"""Asking for diffeqpy never prompts, downloads or falls back."""

import os
import sys

import pytest

from hamiltonian import BackendUnavailableError, Swimmer
from shooting import shoot, solve
from tests.julia import MANIFEST, pretend_julia


@pytest.fixture
def project(tmp_path):
    with pretend_julia(tmp_path) as folder:
        yield folder


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda env: os.environ.update(PATH=str(env)), "no julia on PATH; install Julia"),
        (lambda env: (env / "Manifest.toml").unlink(), "missing or outdated"),
        (lambda env: (env / "Project.toml").write_text("[deps]"), "missing or outdated"),
        (lambda env: (env / "Manifest.toml").write_text(MANIFEST.replace(".37", ".1")), "outdated"),
    ],
)
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_an_incomplete_installation_is_never_imported(project, damage, message, method):
    damage(project)
    with pytest.raises(BackendUnavailableError, match=message):
        solve(Swimmer(), method, "diffeqpy")
    assert "diffeqpy" not in sys.modules


def test_a_complete_one_is_pinned_offline_and_keeps_off_standard_output(project, capsys):
    os.environ["PYTHON_JULIACALL_THREADS"] = "3"
    shoot(Swimmer(), 0.0036, "diffeqpy")
    assert os.environ["PYTHON_JULIACALL_PROJECT"] == str(project)
    assert (os.environ["JULIA_PKG_OFFLINE"], os.environ["PYTHON_JULIACALL_THREADS"]) == (
        "true",
        "3",
    )
    assert capsys.readouterr().out == ""
