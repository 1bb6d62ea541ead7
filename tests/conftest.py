import json
import os
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from hamiltonian import BackendUnavailableError
from hamiltonian.integration.backends import get_backend
from hamshoot.cli import run
from tests.julia import pretend_julia

# The suite runs one process per core; threads inside each would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Mark the cases of long.txt, which only `-m long` runs."""
    long = set(Path(__file__).with_name("long.txt").read_text().splitlines())
    for item in items:
        if item.name in long:
            item.add_marker(pytest.mark.long)


def pytest_terminal_summary(terminalreporter):
    """Each reason for a skip, once."""
    for reason in {report.longrepr[2] for report in terminalreporter.stats.get("skipped", [])}:
        terminalreporter.write_line(reason)


@pytest.fixture(params=["scipy", "heyoka"])
def backend(request):
    if not find_spec(request.param):
        pytest.skip(f"{request.param} is not installed")
    return request.param


@pytest.fixture(params=["scipy", "heyoka", "stand-in", "julia"])
def every_backend(request, tmp_path):
    """Adds diffeqpy: on a stand-in, and on real Julia where that is installed."""
    if request.param == "stand-in":
        with pretend_julia(tmp_path):
            yield "diffeqpy"
        return
    name = "diffeqpy" if request.param == "julia" else request.param
    try:
        get_backend(name)
    except BackendUnavailableError as error:
        if name == "diffeqpy" and os.environ.get("HAMSHOOT_REQUIRE_JULIA"):
            raise
        pytest.skip(str(error))
    yield name


@pytest.fixture
def heyoka():
    """For cases that SciPy would take minutes over."""
    pytest.importorskip("heyoka")
    return "heyoka"


@pytest.fixture
def hamshoot(capsys, monkeypatch):
    """Run a command line in this process: `hamshoot("solve", "--json").json()`."""
    monkeypatch.delenv("COLUMNS", raising=False)  # workers inherit it from readline

    def strict(constant):
        raise AssertionError(f"{constant} is not JSON")

    def call(*arguments):
        code = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(
            code=code, out=out, err=err, json=lambda: json.loads(out, parse_constant=strict)
        )

    return call
