"""Numbers and arrays that NumPy can compute with, and that record the formula as it does."""

import operator
from collections.abc import Callable
from functools import reduce
from numbers import Real
from typing import Any, NoReturn

import numpy as np
import sympy
from sympy import Expr
from sympy.logic.boolalg import Boolean

from hamiltonian.errors import InputError
from hamiltonian.stating.expressions import as_expression
from hamiltonian.stating.functions import FUNCTIONS, function_named
from hamiltonian.symbolic.linear import Solved, solve_linear

COMPLEX_AS_TEXT = "write complex equations as text, or give real and imaginary parts as variables"

_MOST_COUPLED = 4  # rows of a variable matrix; by Cramer's rule, more would be too long a formula


def _refuse_branch(*_: Any) -> NoReturn:
    raise InputError(
        "it branches on a value, and a trace would see one side alone; write np.where(a > b, c, d),"
        " np.maximum, np.clip or np.abs in place of if, and join tests with & and |"
    )


def _refuse_equality(*_: Any) -> NoReturn:
    raise InputError(
        "it branches on whether values are equal; compare with < or >. A pole at an end of the"
        " interval needs no special case"
    )


def _refuse_number(*_: Any) -> NoReturn:
    raise InputError(
        "it needs a plain number where there is a variable; use NumPy's functions, and build the"
        " result with np.array([...]) or np.zeros_like(y). Give a table or a spline under data"
    )


# By the names of NumPy's and SciPy's ufuncs. Those that formulas know too are in FUNCTIONS.
_OF_NUMBERS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "float_power": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "conjugate": operator.pos,
    "absolute": sympy.Abs,
    "fmax": sympy.Max,
    "fmin": sympy.Min,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "less": operator.lt,
    "less_equal": operator.le,
    "equal": _refuse_equality,
    "not_equal": _refuse_equality,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "expm1": lambda x: sympy.exp(x) - 1,
    "log1p": lambda x: sympy.log(1 + x),
    "expit": lambda x: (1 + sympy.tanh(x / 2)) / 2,
    "logaddexp": lambda x, y: sympy.log(sympy.exp(x) + sympy.exp(y)),
    "heaviside": lambda x, _: sympy.Heaviside(x),
    "copysign": lambda x, y: abs(x) * sympy.sign(y),
    **dict.fromkeys(("deg2rad", "radians"), lambda x: x * sympy.pi / 180),
    **dict.fromkeys(("rad2deg", "degrees"), lambda x: x * 180 / sympy.pi),
}
_OF_TESTS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("logical_and", "bitwise_and"), sympy.And),
    **dict.fromkeys(("logical_or", "bitwise_or"), sympy.Or),
    **dict.fromkeys(("logical_not", "invert"), lambda test: sympy.to_nnf(~test, simplify=False)),
}


class _Dispatching:
    """NumPy hands its functions to these two methods, when one of us is among their arguments."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        out, arrays = options.pop("out", None), [np.asarray(each) for each in inputs]
        options.pop("dtype", None)
        if not is_traced(arrays):
            result = getattr(ufunc, method)(*map(_floats, arrays), **options)
        elif ufunc.signature:  # matmul and its kin only add and multiply
            result = ufunc(*arrays, **options)
        else:
            each = np.frompyfunc(elementary(ufunc.__name__), ufunc.nin, 1, identity=None)
            result = getattr(each, method)(*arrays, **options)
        if out:
            out[0][...] = result
        return out[0] if out else as_traced(result)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function in _WHOLE:
            return as_traced(_WHOLE[function](*args, **options))
        # NumPy's own code, which comes back to us for its arithmetic.
        args = [np.asarray(a, object).view(TracedArray) if type(a) is Traced else a for a in args]
        result = function._implementation(*args, **options)
        return result if function is np.empty_like else as_traced(result)


class Traced(_Dispatching):
    """One number, or the outcome of one comparison."""

    shape, ndim, size = (), 0, 1

    def __init__(self, formula: sympy.Basic) -> None:
        self.formula = formula

    def __repr__(self) -> str:
        return str(self.formula)

    def __getattr__(self, name: str) -> Any:
        """On an array of objects, np.sin calls each one's method sin."""
        if name in ("T", "real"):
            return self
        if name in ("item", "copy", "sum", "squeeze"):
            return lambda: self
        if name in _OF_NUMBERS or function_named(name):
            return lambda *others: elementary(name)(self, *others)
        raise AttributeError(f"a traced number has no attribute {name!r}")

    __bool__ = _refuse_branch
    __float__ = __int__ = __index__ = __complex__ = __round__ = _refuse_number


def _operator(ufunc: np.ufunc, *, reflected: bool = False) -> Callable[..., Any]:
    def method(self: Traced, *other: Any) -> Any:
        operands = (*other, self) if reflected else (self, *other)
        is_scalar = all(isinstance(each, Traced | Real) for each in other)
        is_known = is_scalar and ufunc.__name__ in _OF_NUMBERS
        return (elementary(ufunc.__name__) if is_known else ufunc)(*operands)

    return method


_ARITHMETIC: dict[str, np.ufunc] = {
    **{"add": np.add, "sub": np.subtract, "mul": np.multiply, "truediv": np.divide},
    **{"pow": np.power, "mod": np.mod, "floordiv": np.floor_divide},
    **{"and": np.logical_and, "or": np.logical_or},
}
_OTHERS: dict[str, np.ufunc] = {
    **{"neg": np.negative, "pos": np.positive, "abs": np.absolute, "invert": np.logical_not},
    **{"gt": np.greater, "ge": np.greater_equal, "lt": np.less, "le": np.less_equal},
    **{"eq": np.equal, "ne": np.not_equal},
}
for _name, _ufunc in (_ARITHMETIC | _OTHERS).items():
    setattr(Traced, f"__{_name}__", _operator(_ufunc))
for _name, _ufunc in _ARITHMETIC.items():
    setattr(Traced, f"__r{_name}__", _operator(_ufunc, reflected=True))


class TracedArray(_Dispatching, np.ndarray):
    """An array of objects, each a Traced or a plain number."""

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        if np.dtype(dtype).kind == "f" and is_traced(self):
            return self.copy()
        return np.asarray(self).astype(dtype, *args, **options)


def elementary(name: str) -> Callable[..., Traced]:
    """The function of single numbers that NumPy, or the module math, calls so."""
    if name in _OF_TESTS:
        return lambda *tests: Traced(_OF_TESTS[name](*map(_test, tests)))
    if name in _OF_NUMBERS:
        function = _OF_NUMBERS[name]
    elif key := function_named(name):
        function = FUNCTIONS[key][0]
    else:
        raise InputError(f"it calls {name}, which no formula can hold; give its values under data")
    return lambda *numbers: Traced(function(*map(formula_of, numbers)))


def formula_of(value: Any) -> Expr:
    """Of a traced or a plain number. As in Python, a comparison counts as 1 or 0."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, Traced):
        formula = value.formula
        return formula if isinstance(formula, Expr) else sympy.Piecewise((1, formula), (0, True))
    number = real(value)
    if number.is_integer() and abs(number) < 2**53:
        return sympy.Integer(int(number))
    return as_expression(number, {}) if np.isfinite(number) else sympy.sympify(number)


def real(value: Any) -> float:
    if isinstance(value, complex | np.complexfloating):
        raise InputError(f"it holds a complex number; {COMPLEX_AS_TEXT}")
    if not isinstance(value, Real | np.bool_):
        raise InputError(f"it gives {value!r:.40} where a number belongs; return numbers")
    return float(value)


def is_traced(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(is_traced, value.flat))
    return any(map(is_traced, value)) if type(value) in (list, tuple) else type(value) is Traced


def as_traced(value: Any) -> Any:
    """An array of objects as a TracedArray, and anything else as it is."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(TracedArray) if value.ndim else value.item()
    return value


def _floats(array: np.ndarray) -> np.ndarray:
    return array.astype(float) if array.dtype == object else array


def _test(value: Any) -> Boolean:
    if isinstance(value, Traced) and isinstance(value.formula, Expr):
        _refuse_equality()
    return value.formula if isinstance(value, Traced) else sympy.sympify(bool(value))


def _where(test: Any, then: Any, otherwise: Any) -> Any:
    def one(test: Any, then: Any, otherwise: Any) -> Traced:
        return Traced(
            sympy.Piecewise((formula_of(then), _test(test)), (formula_of(otherwise), True))
        )

    return np.frompyfunc(one, 3, 1)(np.asarray(test), np.asarray(then), np.asarray(otherwise))


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    cases = reversed(list(zip(condlist, choicelist, strict=True)))
    return reduce(lambda rest, case: _where(case[0], case[1], rest), cases, default)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for bound, ufunc in ((a_min, np.fmax), (min, np.fmax), (a_max, np.fmin), (max, np.fmin)):
        a = a if bound is None else ufunc(as_traced(np.asarray(a)), bound)
    return a


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = np.asarray(x).astype(object).view(TracedArray)
    if ord == np.inf:
        return abs(x).max(axis=axis, keepdims=keepdims)
    power = 2 if ord in (None, "fro") else ord
    return (abs(x) ** power).sum(axis=axis, keepdims=keepdims) ** (1 / power)


def _matrix(a: Any) -> sympy.Matrix:
    return sympy.Matrix([[formula_of(entry) for entry in row] for row in np.asarray(a)])


def _solve(a: Any, b: Any) -> Any:
    a, b = np.asarray(a), np.asarray(b)
    if not is_traced(a):
        return np.linalg.inv(_floats(a)) @ as_traced(b)
    columns = [solve_linear(_matrix(a), list(c)) for c in _matrix(b.reshape(len(b), -1).T).tolist()]
    if None in columns:
        raise InputError("it solves with a matrix that is singular; correct the matrix")
    return np.frompyfunc(_written_out, 1, 1)(np.array(columns, object).T.reshape(b.shape))


def _written_out(x: Expr) -> Traced:
    if any(len(node.args) > 1 + _MOST_COUPLED * (_MOST_COUPLED + 1) for node in x.atoms(Solved)):
        raise InputError(
            f"it solves with a variable matrix of more than {_MOST_COUPLED} coupled rows; state"
            " whole equations as text, with the matrix on the left, or give the Lagrangian"
        )
    return Traced(x.replace(lambda node: isinstance(node, Solved), Solved.written_out))


# Functions whose own code would compare values, or leave them to compiled code.
_WHOLE: dict[Callable[..., Any], Callable[..., Any]] = {
    np.where: _where,
    np.select: _select,
    np.clip: _clip,
    np.linalg.norm: _norm,
    np.linalg.solve: _solve,
    np.linalg.inv: lambda a: _solve(a, np.eye(len(a))),
    np.linalg.det: lambda a: Traced(_matrix(a).det(method="berkowitz")),
    np.interp: _refuse_number,
}
