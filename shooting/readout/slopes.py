"""Derivatives by the parameters, from a reworked model's variables to those that it reports."""

import numpy as np

from hamiltonian import Problem, Trajectory
from hamiltonian.symbolic.calculus import TIME, gradient
from hamiltonian.symbolic.kinks import branched

Slopes = dict[str, dict[str, float]]  # [quantity][parameter]


def as_reported(problem: Problem, path: Trajectory, slopes: Slopes) -> Slopes:
    """By the chain rule, at each end."""
    model, names = problem.model, list(problem.parameters)
    if not (model.reworking.reported and slopes):
        return slopes
    rows = {quantity: np.array([by[p] for p in names]) for quantity, by in slopes.items()}
    found = {x: rows.pop(x) for x in problem.unknowns}
    constants = dict(zip(model.parameters, [*np.eye(len(names)), *found.values()], strict=True))
    ends = zip(("start", "end"), model.interval, (path.first, path.last), strict=True)
    for end, time, state in ends:
        moves = constants | {y: rows.pop(f"{y}_{end}") for y in model.variables}
        for name, formula in model.reported.items():
            there = branched(formula, {TIME, *model.variables}).xreplace({TIME: time})
            factors = gradient(there, moves.keys())
            values = model.formulas(*factors.values())(0.0, state, problem.values)
            terms = (value * moves[x] for x, value in zip(factors, values, strict=True))
            found[f"{name}_{end}"] = sum(terms, np.zeros(len(names)))
    return {k: dict(zip(names, row.tolist(), strict=True)) for k, row in (found | rows).items()}
