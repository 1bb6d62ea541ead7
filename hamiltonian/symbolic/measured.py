"""Measured data as a function in a formula."""

import hashlib
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
import scipy
import sympy
from sympy import Expr

from hamiltonian.arrays import Array
from hamiltonian.errors import InputError

# Each way to interpolate, from knots and values to a piecewise polynomial.
INTERPOLATIONS = {
    "linear": lambda x, y: scipy.interpolate.PPoly(np.array([np.diff(y) / np.diff(x), y[:-1]]), x),
    "cubic": lambda x, y: scipy.interpolate.CubicSpline(x, y),
    "monotone": lambda x, y: scipy.interpolate.PchipInterpolator(x, y),
}

# The derivative of each that jumps at the knots. The next would be a row of point loads.
_JUMPING = {"linear": 1, "monotone": 2, "cubic": 3}


class Data(NamedTuple):
    name: str
    knots: Array  # rising
    values: Array
    interpolation: str

    @property
    def digest(self) -> str:
        numbers = np.array([self.knots, self.values], dtype="<f8").tobytes()
        return hashlib.sha256(f"{self.name} {self.interpolation}".encode() + numbers).hexdigest()


class Measured(sympy.Function):
    """Interpolated data, or a derivative. Each has a subclass, so equal data are equal formulas.

    Beyond the knots it goes on in a straight line, so that a solver's trials may stray there.
    """

    nargs = 1
    is_real = True
    data: ClassVar[Data]
    order: ClassVar[int]

    @property
    def exists(self) -> bool:
        return self.order <= _JUMPING[self.data.interpolation] or len(self.data.knots) == 2

    def fdiff(self, argindex: int = 1) -> Expr:
        """Between the knots, which serves Newton's method. A result needs `require_derivatives`."""
        return measured(self.data, self.args[0], self.order + 1)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return measured, (self.data, *self.args, self.order)

    def _eval_evalf(self, precision: int) -> Expr | None:
        return sympy.Float(self._imp_(float(*self.args))) if self.args[0].is_number else None

    def _sympystr(self, printer: Any) -> str:
        return self.data.name + "'" * self.order + f"({printer.doprint(*self.args)})"


_SUBCLASSES: WeakValueDictionary[str, type[Measured]] = WeakValueDictionary()


def measured(data: Data, argument: Expr, order: int = 0) -> Expr:
    """The data's interpolant, or its derivative of some order, at the argument."""
    name = f"_data_{data.digest[:32]}_{order}"
    if (subclass := _SUBCLASSES.get(name)) is None:
        members = {"data": data, "order": order, "_imp_": staticmethod(_evaluator(data, order))}
        subclass = _SUBCLASSES[name] = type(name, (Measured,), members)
    return subclass(argument)


def require_derivatives(formulas: Iterable[Expr]) -> None:
    """Refuse formulas that hold a derivative which their data do not have."""
    nodes = (node for formula in formulas for node in formula.atoms(Measured))
    if missing := [node for node in nodes if not node.exists]:
        node = max(missing, key=lambda node: (node.order, node.data.name))
        name, interpolation = node.data.name, node.data.interpolation
        smoother = (
            'give it interpolation = "cubic"'
            if node.order <= _JUMPING["cubic"]
            else "fit a formula to it"
        )
        raise InputError(
            f"this needs derivative {node.order} of the data {name}, which {interpolation}"
            f" interpolation does not have, as derivative {_JUMPING[interpolation]} jumps at each"
            f" point; {smoother}, or make the quantity that holds {name} a variable of its own"
        )


def _evaluator(data: Data, order: int) -> Any:
    curve = INTERPOLATIONS[data.interpolation](data.knots, data.values)

    def evaluate(x: Any) -> Any:
        x = np.asarray(x, dtype=float)
        within = x.clip(data.knots[0], data.knots[-1])
        if order:
            return (curve(within, order) * (order == 1 or x == within))[()]
        return (curve(within) + curve(within, 1) * (x - within))[()]

    return evaluate
