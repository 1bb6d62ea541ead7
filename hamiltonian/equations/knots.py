"""The times at which measured data pass a knot, and so are not smooth."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from sympy import Expr

from hamiltonian.arrays import Array
from hamiltonian.equations.model import Model
from hamiltonian.symbolic.calculus import TIME
from hamiltonian.symbolic.measured import require_derivatives

_CELLS = np.linspace(0, 1, 1024)  # in each, the data's argument is taken to run one way
_APART = 1e-9  # on the clock; knots that are closer are one

States = Callable[[Array], Array]


@lru_cache(maxsize=32)
def knots(model: Model, values: tuple[float, ...]) -> Array:
    """The clock readings that are known with no path: those of data in time alone."""
    return knots_along(model, values, lambda s: np.full((len(model.variables), len(s)), np.nan))


def knots_along(model: Model, values: tuple[float, ...], states: States) -> Array:
    start, end = model.system.interval.at(0.0, (), values)
    clock = replace(model.system.clock, start=start, end=end)

    def along(argument: Expr, s: Array) -> Array:
        return model.formulas(argument)(clock.time(s), states(s), values)[0]

    found = [_crossings(partial(along, node.args[0]), node.data.knots) for node in model.data]
    s = np.sort(np.concatenate(found))
    return s[(np.diff(s, prepend=0) > _APART) & (s < 1 - _APART)]


def require_no_moving_jumps(model: Model) -> None:
    """For derivatives by parameters, which take one more derivative of data whose knots move."""
    still = set() if any(end.free_symbols for end in model.interval) else {TIME}
    require_derivatives(node.fdiff() for node in model.data if node.free_symbols - still)


def _crossings(function: Callable[[Array], Array], levels: Array) -> Array:
    """The readings at which the function is at each level, by bisection of all at once."""
    ranks = levels.searchsorted(function(_CELLS))
    passed = [np.arange(*sorted(pair)) for pair in pairwise(ranks.tolist())]
    cells = np.repeat(np.arange(len(passed)), [len(each) for each in passed])
    level, rising = levels[np.concatenate(passed)], np.diff(ranks)[cells] > 0
    low, high = _CELLS[cells], _CELLS[cells + 1]
    while (high - low > np.finfo(float).eps).any():
        middle = (low + high) / 2
        beyond = (function(middle) > level) == rising
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return low
