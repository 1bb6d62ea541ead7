"""The requirements of a model that hold no variable, and so can be judged before a solve."""

from collections.abc import Iterable, Sequence

import numpy as np
from sympy import Expr, Symbol

from hamiltonian.equations.clock import Clock
from hamiltonian.errors import InputError
from hamiltonian.symbolic.calculus import TIME
from hamiltonian.symbolic.formulas import Formulas
from hamiltonian.symbolic.kinks import branched

_INSIDE = np.linspace(0, 1, 33)[1:-1]  # a solution's check looks closer


class Preconditions:
    def __init__(self, requirements: Sequence[tuple[Expr, str]], parameters: Sequence[Symbol]):
        pending = [(e, why) for e, why in requirements if not (e.is_Number and e >= 0)]
        self._complaints = [why for _, why in pending]
        self._vary = any(e.has(TIME) for e, _ in pending)
        self._formulas = Formulas(TIME, (), parameters, [branched(e, {TIME}) for e, _ in pending])

    def check(self, clock: Clock, values: tuple[float, ...]) -> None:
        if not self._complaints:
            return
        least: Iterable[float]
        if self._vary:  # NaN, where a formula is undefined, breaks nothing
            least = np.fmin.reduce(self._formulas(clock.time(_INSIDE), (), values), axis=1).tolist()
        else:
            least = self._formulas.at(0.0, (), values)
        for value, complaint in zip(least, self._complaints, strict=True):
            if value < 0:
                raise InputError(complaint)
