"""The bounds that a control problem sets on its states and controls, for plots to draw."""

from collections.abc import Mapping

import sympy

from hamiltonian import Problem
from hamiltonian.arrays import Array
from hamiltonian.symbolic.calculus import TIME, symbol
from hamiltonian.symbolic.graph import ZERO, evaluated, slope, substituted, symbols_in


def bounds(problem: Problem, table: Mapping[str, Array]) -> dict[str, list[Array]]:
    """By quantity, along a table that `sample` gave.

    A constraint is a bound on a control in which it is linear, or else on its only state.
    """
    model, found = problem.model, dict[str, list[Array]]()
    if not model.controlled:
        return found
    bolza = model.bolza
    point = {symbol(name): column for name, column in table.items()}
    point |= {
        TIME: table[model.independent],
        **dict(zip(model.parameters, problem.values, strict=True)),
    }
    ranges = [
        u - bound for u, *both, parts in bolza.stated_controls for bound in both[bool(parts) :]
    ]
    for excess in (
        *(each for each in ranges if not each.has(sympy.oo, -sympy.oo)),
        *bolza.stated_constraints,
    ):
        held = symbols_in(excess) & {*model.controls} or symbols_in(excess) & {*bolza.states}
        if len(held) == 1 and (y := min(held, key=str)) not in symbols_in(gain := slope(excess, y)):
            found.setdefault(y.name, []).append(
                evaluated([-substituted(excess, {y: ZERO}) / gain], point)[0]
            )
    return found
