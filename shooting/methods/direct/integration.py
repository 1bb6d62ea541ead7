"""The path that a direct solution's controls really lead to, by CVODES."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from hamiltonian import Problem, SolverError, deadline
from shooting.methods.direct.functions import Functions
from shooting.methods.direct.program import Program, constants
from shooting.methods.direct.rough import POINTS, Rough

_TOLERANCE = 1e-12  # far below what constant controls can reach


def integrated(problem: Problem, program: Program, path: Rough) -> Rough:
    """From its first state to its end in one run, with the cost that this comes to."""
    functions, k = program.functions, constants(problem, path.unknowns)
    size = np.append(program.sizes(problem, path).states, path.cost_size)
    rows, cell = [np.append(path.states[0], 0)[None] / size], _integrator(functions)
    for start, end, u in zip(path.edges, path.edges[1:], path.controls, strict=False):
        deadline.check()
        try:
            rows.append(cell(x0=rows[-1][-1], p=np.r_[start, end, u, k, size])["xf"].full().T)
        except RuntimeError:
            raise SolverError("the direct solution's controls cannot be integrated") from None
    *columns, spent = (np.vstack(rows) * size).T
    states = np.transpose(columns)
    end_cost = float(functions.ends(states[0], states[-1], path.controls[-1], k)[0])
    return replace(path, states=states, cost=spent[-1] + end_cost)


@lru_cache(maxsize=16)
def _integrator(functions: Functions) -> Any:
    """Across one cell, for the states and the cost, each divided by its size."""
    n, m, count = map(functions.path.numel_in, (1, 2, 3))
    x, share, size = ca.SX.sym("x", n + 1), ca.SX.sym("share"), ca.SX.sym("size", n + 1)
    start, end, u, k = (
        ca.SX.sym("start"),
        ca.SX.sym("end"),
        ca.SX.sym("u", m),
        ca.SX.sym("k", count),
    )
    rates, cost, _ = functions.path(start + share * (end - start), (x * size)[:n], u, k)
    ode = {
        "t": share,
        "x": x,
        "p": ca.vertcat(start, end, u, k, size),
        "ode": (end - start) * ca.vertcat(rates, cost) / size,
    }
    quiet = {"disable_internal_warnings": True, "show_eval_warnings": False}
    return ca.integrator(
        "cell",
        "cvodes",
        ode,
        0,
        POINTS.tolist(),
        quiet | {"abstol": _TOLERANCE, "reltol": _TOLERANCE},
    )
