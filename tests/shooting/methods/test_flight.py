"""LSODA neither prints nor warns, whatever a flight runs into."""

import subprocess
import sys

from tests.reference import EXAMPLES

PROGRAM = """
import numpy as np
from hamiltonian import SolverError, from_equations
from shooting.methods.flight import fly
jumps = "-1e6*sign(y)", "1e9*heaviside(t - 2.3)"
for rate in "y^2", "-1/y", "1e200*y", "1e20*(1 - y)", "-y", *jumps:
    try:
        fly(from_equations({"y": rate}, interval=[1, 4], start={"y": 2}), np.array([2.0]))
        print(rate)
    except SolverError:
        pass
"""


def test_nothing_but_our_own_words_is_written():
    """In a process of its own, since Fortran writes only as that ends."""
    command = [sys.executable, "-W", "error::UserWarning", "-c", PROGRAM]
    run = subprocess.run(command, cwd=EXAMPLES.parent, capture_output=True, text=True)
    arrived = set(run.stdout.splitlines()) - {"-1e6*sign(y)", "1e9*heaviside(t - 2.3)"}
    assert (arrived, run.stderr) == ({"1e20*(1 - y)", "-y"}, "")
