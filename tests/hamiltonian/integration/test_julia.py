"""Asking for diffeqpy never prompts, downloads or falls back."""

import os
import sys

import pytest

from hamiltonian import BackendUnavailableError, SolverError, Swimmer, from_equations
from hamiltonian.integration.backends.julia import load_ode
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


@pytest.mark.parametrize("version", [6, 7])
def test_julia_does_not_warn_of_shots_that_diverge(project, capsys, version):
    ode = load_ode()
    if version == 6:
        ode.VERSION = 6
        del ode.DEVerbosity, ode.SciMLLogging
    with pytest.raises(SolverError, match="cannot pass t = 1,"):
        solve(from_equations({"y": "y^2"}, interval=[0, 2], start={"y": 1}), backend="diffeqpy")
    assert "Warning" not in capsys.readouterr().err
