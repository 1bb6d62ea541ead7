"""Problems of the test set of J. R. Cash and F. Mazzia, with the means to judge a solution."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import mpmath
import numpy as np
import sympy

from hamiltonian import Problem, from_equations

DATA = Path(__file__).parent / "data"


class Case(NamedTuple):
    number: int
    problem: Problem
    # Given eps: some times and y there, or None where no independent value is known.
    answer: Callable[[float], tuple[np.ndarray, np.ndarray] | None]

    def error(self, eps, y_at):
        """The largest error in y, relative where y exceeds 1. NaN if the answer is not known."""
        if (answer := self.answer(eps)) is None:
            return np.nan
        t, y = answer
        return (np.abs(y_at(t) - y) / np.maximum(1, np.abs(y))).max()


def _closed_form(formula, interval, eps):
    """At even times, and ever nearer to each place where a problem of the set has a layer."""
    start, end = interval
    offsets = np.geomspace(eps / 3, 1, 25)
    near = np.add.outer([start, 0, 0.745, end], [*offsets, *-offsets])
    t = np.union1d(np.linspace(start, end, 21), near.clip(start, end))
    exact = sympy.lambdify(sympy.symbols("t eps"), formula, "mpmath")
    return t, np.array([float(exact(mpmath.mpf(time), mpmath.mpf(eps))) for time in t])


def _tabulated(t, columns, eps):
    return (np.array(t), np.array(columns[f"{eps}"])) if f"{eps}" in columns else None


def _cases():
    details = {"parameters": {"eps": 0.1}}
    for row in json.loads((DATA / "cash.json").read_text())["problems"]:
        ends = {"start": {"y": row["ya"]}, "end": {"y": row["yb"]}, "interval": row["interval"]}
        problem = from_equations({"y": "yp", "yp": row["ypp"]}, **ends, **details)
        yield Case(row["id"], problem, partial(_closed_form, row["exact"], problem.interval))
    table = json.loads((DATA / "cash_nonlinear.json").read_text())
    for row in table["problems"]:
        ends = {key: row[key] for key in ("start", "end", "interval")}
        problem = from_equations(row["equations"], **ends, **details)
        yield Case(row["id"], problem, partial(_tabulated, table["t"], row["y"]))


CASES = sorted(_cases(), key=lambda case: case.number)
