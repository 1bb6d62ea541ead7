"""The names that a problem's formulas may use."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from typing import Any

import sympy
from sympy import Expr, Symbol

from hamiltonian.arrays import finite
from hamiltonian.equations.model import Unknown
from hamiltonian.errors import InputError, brief, some_of, unknown
from hamiltonian.stating.data import Stepped, read_stepped
from hamiltonian.stating.expressions import as_expression, names_in
from hamiltonian.stating.functions import FUNCTIONS, checked, function_named
from hamiltonian.stating.notation import NAME, folded, respelt
from hamiltonian.stating.vocabulary import Vocabulary, as_derivative, as_product
from hamiltonian.symbolic.calculus import TIME, gradient, symbol
from hamiltonian.symbolic.value import Integral, Value

MAX_VARIABLES = 200
MAX_NAMES = 1000
MAX_ORDER = 12  # of a derivative

_COMMONLY_INDEPENDENT = ("x", "r", "s", "z", "eta", "xi", "η", "ξ")
_ONLY_EQUATIONS = "only equations may hold a point load; state the problem by its equations"
_DOTTED = re.compile(r"(.+)_(d+)ot")


class _NotTime(Symbol):
    """The user's own `t`, in a problem whose independent variable has another name."""


class Scope(Vocabulary):
    """Time, variables, parameters, unknowns, data and definitions, each name used once.

    A derivative of a variable is a symbol of its own: y' and y_dot alike. Whether it is one of the
    model's variables, or stands for a formula in them, is settled once the equations are known.
    `velocities` reserves the names of the first variables' derivatives.

    A parameter that is a formula in others is `derived`: it is written out wherever it is used, so
    it follows them. Such formulas, and definitions, are read when first needed, in any order.
    """

    independent: str
    has_loads = False  # whether formulas may hold deltas
    joined: Set[str] = frozenset()  # the names that stand for a real and an imaginary part

    def __init__(
        self,
        variables: Sequence[Any],
        velocities: Sequence[str],
        parameters: Any,
        definitions: Any,
        *,
        unknowns: Any = None,
        independent: Any = "t",
        data: Any = None,
    ) -> None:
        require_few(variables[:MAX_VARIABLES])  # controls do not count; the model is judged later
        super().__init__({})
        self.independent = _name(independent)
        self.names[self.independent] = TIME
        self.variables = tuple(map(self.declare, variables))
        self.velocities = tuple(map(self.declare, velocities))
        # Each variable and derivative, as a variable and an order.
        self.orders = {y: (y, 0) for y in self.variables}
        self.orders |= {v: (y, 1) for y, v in zip(self.variables, self.velocities, strict=False)}

        parameters = as_table("parameters", parameters)
        definitions = as_table("definitions", definitions)
        sought = as_table("unknowns", {} if unknowns is None else unknowns)
        self._promised = {*parameters, *definitions, *sought}
        self.derived = {k: v for k, v in parameters.items() if self._is_in_others(v)}
        self._defined, self._unread = set(definitions), self.derived | definitions
        for name in self.derived.keys() & definitions.keys():
            raise InputError(f"the name {name!r} is used twice; choose another")
        self.values: dict[str, float] = {}
        for name, value in parameters.items():
            if name not in self.derived:
                self._parameter(name, value)
        self.data: dict[str, Stepped] = {}
        for name, entry in as_table("data", {} if data is None else data).items():
            self.declare(name)
            with located(f"the data {name}"):
                if function_named(name):
                    raise InputError("that is the name of a function; choose another")
                self.data[name] = read_stepped(name, entry, self.independent)
            self.names[name] = self.data[name].at(TIME)
        self.unknowns: tuple[Unknown, ...] = ()
        self.unknowns = tuple(u for item in sought.items() for u in self._unknowns(*item))
        for name in (*self.derived, *definitions):
            if name in self._unread:
                self._define(name)
        self.definitions = {name: self.names[name] for name in definitions}

    @property
    def own(self) -> set[str]:
        return self._promised | self.names.keys()

    def __contains__(self, name: str) -> bool:
        return name in self.names or name in self._promised

    @property
    def parameters(self) -> tuple[Symbol, ...]:
        """The parameters, then the unknowns."""
        return (*map(self._symbol, self.values), *(u.symbol for u in self.unknowns))

    def declare(self, name: Any) -> Symbol:
        name = _name(name)
        if name in self.names:
            role = "time" if name == "t" else "the independent variable"
            clash = f"stands for {role}" if name == self.independent else "is used twice"
            raise InputError(f"the name {name!r} {clash}; choose another")
        if len(self.names) > MAX_NAMES:
            raise InputError(f"a problem may have at most {MAX_NAMES} names; remove some")
        self.names[name] = self._symbol(name)
        return self.names[name]

    def read(self, where: str, value: Any, *, at_times: bool = False) -> Expr:
        """A formula. Only `at_times` may it hold integrals, or values such as y(0)."""
        formula = _read(where, value, self)
        if not self.has_loads and formula.has(sympy.DiracDelta):
            raise InputError(f"in {where}: {_ONLY_EQUATIONS}")
        if not at_times and formula.has(Integral):
            raise InputError(
                f"in {where}: only a condition, a constraint or an end_cost may hold an integral;"
                ' add an unknown c to use here, and the condition "c = integral(…)"'
            )
        if not at_times and formula.has(Value):
            what, time = min(formula.atoms(Value), key=str).args
            raise InputError(
                f"in {where}: {self.show(what)}({self.show(time)}) is a value at another"
                f" {self.independent}, which only conditions may use; write a product with *"
            )
        return formula

    def read_constant(self, where: str, value: Any, *also: Symbol) -> Expr:
        """A formula in the parameters and unknowns, and in nothing else but `also`."""
        formula = self.read(where, value)
        if others := sorted(map(self.show, formula.free_symbols - {*self.parameters, *also})):
            allowed = " and ".join([*map(self.show, also), "the parameters"])
            raise InputError(f"{where} involves {some_of(others)}; write it in {allowed} alone")
        return formula

    def state(self, table: str, name: str, *, velocities: bool = True) -> Symbol:
        """The variable, or with `velocities` its derivative, that a key of a table refers to."""
        try:
            found = as_expression(name, self)
        except InputError:
            found = None
        if found in (self.orders if velocities else self.variables) and name not in self._defined:
            return found
        known = [y.name for y in (*self.variables, *(self.velocities if velocities else ()))]
        raise InputError(f"under {table}: {unknown('variable', name, known)}")

    def in_parts(self, formula: Expr) -> tuple[Expr, ...]:
        """The real formulas that must vanish for this one to."""
        return (formula,)

    def reported_name(self, variable: Symbol) -> str:
        return variable.name

    def show(self, expression: Expr) -> str:
        """The expression in the user's own name for time."""
        return str(expression.xreplace({TIME: symbol(self.independent)}))

    def derivative(self, variable: Symbol, order: int = 1) -> Symbol:
        """The symbol for a derivative of a variable, or of one of its derivatives."""
        root, order = self.orders[variable][0], self.orders[variable][1] + order
        if order > MAX_ORDER:
            raise InputError(f"a derivative of {root} is beyond the limit of order {MAX_ORDER}")
        name = dotted(root, order)
        for known in symbol(name), symbol(root.name + "'" * order):
            if self.orders.get(known) == (root, order):
                return known
        self.orders[new := symbol(root.name + "'" * order if name in self else name)] = root, order
        return new

    def look_up(self, name: str) -> Expr:
        if name in self.names:
            return self.names[name]
        stem, order = undotted(name)
        if order and self.names.get(stem := respelt(stem, self.names)) in self.variables:
            return self.derivative(self.names[stem], order)
        if name in self._unread and folded(name) != "pi":
            return self._define(name)
        if name in self._promised and folded(name) != "pi":
            raise InputError(f"{name} is used in its own value, or before it has one; reorder them")
        return super().look_up(name)

    def unknown(self, name: str) -> InputError:
        if slip := as_derivative(name, self.independent, [y.name for y in self.variables]):
            return InputError(f"unknown symbol {name!r}; {slip}, or else give it a value")
        error = super().unknown(name)
        if name in _COMMONLY_INDEPENDENT and self.independent == "t":
            return InputError(f'{error}, or add independent = "{name}"')
        return error

    def is_constant(self, name: str) -> bool:
        name = self._own_spelling(name)
        is_named = super().is_constant(name) and name not in self._defined and not is_delta(name)
        return is_named and not self.moves(self.look_up(name))

    def differentiate(self, expression: Expr, order: int) -> Expr:
        if not self.moves(expression):
            return super().differentiate(expression, order)
        if order > MAX_ORDER:
            raise InputError(f"a derivative is beyond the limit of order {MAX_ORDER}")
        for _ in range(order):
            expression = checked(self._slope(expression))
        return expression

    def call(self, name: str, primes: int, arguments: Sequence[Expr]) -> Expr:
        """Besides the usual functions: data, and a variable or definition at a given time."""
        if not (name in self or function_named(name)):
            name = respelt(name, self.own)
        if name in self.data and len(arguments) == 1:
            return checked(self.data[name].at(arguments[0], primes))
        if name == "integral" and name not in self:
            return self._integral(primes, arguments)
        if is_delta(name) and name not in self:
            raise InputError(_ONLY_EQUATIONS)
        if function_named(name):
            return super().call(name, primes, arguments)
        if not (name in self or undotted(name)[0] in self):
            raise self._unknown_function(name)
        formula = self.look_up(name)
        if name in self._defined and any(a.free_symbols & self.orders.keys() for a in arguments):
            raise InputError(
                f"{name} is a definition, which takes no argument; write {name} alone"
                + f", but {name}' is its derivative by {self.independent}, so write out any other"
                * bool(primes)
            )
        if name == self.independent or not self.moves(formula) or len(arguments) != 1:
            raise InputError(f"{name} is not a function; write a product with *")
        return self.value_at(self.differentiate(formula, primes), arguments[0])

    def value_at(self, expression: Expr, time: Expr) -> Expr:
        return expression if time == TIME else Value(expression, time)

    def _slope(self, expression: Expr) -> Expr:
        steps = expression.atoms(sympy.Heaviside, sympy.sign, sympy.Piecewise)
        if any(map(self.moves, steps)):
            raise InputError(
                f"{self.show(expression)} jumps, so it has no derivative; make it a variable"
            )
        return self._smooth_slope(expression)

    def _smooth_slope(self, expression: Expr) -> Expr:
        """The derivative between the jumps."""
        deltas = {delta: sympy.Dummy(real=True) for delta in expression.atoms(sympy.DiracDelta)}
        rates = {TIME: sympy.S.One} | {slot: delta.diff(TIME) for delta, slot in deltas.items()}
        slopes = gradient(expression.xreplace(deltas), {*rates, *self.orders})
        terms = (a * (rates[x] if x in rates else self.derivative(x)) for x, a in slopes.items())
        return sympy.Add(*terms).xreplace({slot: delta for delta, slot in deltas.items()})

    def _own_spelling(self, name: str) -> str:
        return name if name in self else respelt(name, self.own)

    def _parameter(self, name: str, value: Any) -> None:
        self.declare(name)
        number = self._number(name, value, {}) if isinstance(value, str) else value
        self.values[name] = finite(name, number)

    def _number(self, name: str, value: Any, constants: Mapping[str, Expr] | Vocabulary) -> Expr:
        return _read(f"the parameter {name}", value, constants)

    def _unknown_function(self, name: str) -> InputError:
        variables = [y.name for y in self.variables]
        if glued := next((y for y in variables if y.endswith(name)), None):
            product = f"{glued.removesuffix(name)}*{name}"
            slip: str | None = f"the variable is {glued}; if that is a product, write {product}"
        else:
            slip = as_derivative(name, self.independent, variables) or as_product(name, self.own)
        if slip:
            return InputError(f"unknown function {name!r}; {slip}")
        return unknown("function", name, [*variables[:4], *self.data, *FUNCTIONS])

    def _is_in_others(self, value: Any) -> bool:
        names = [name for name in names_in(value, self.own) if folded(name) != "pi"]
        return any(name in self if name == "e" else not function_named(name) for name in names)

    def _define(self, name: str) -> Expr:
        what = "parameter" if name in self.derived else "definition of"
        formula = self.read(f"the {what} {name}", self._unread.pop(name))
        if name in self.derived and self.moves(formula):
            raise InputError(f"the parameter {name} is not constant; move it to definitions")
        self.declare(name)
        self.names[name] = formula
        return formula

    def _integral(self, primes: int, arguments: Sequence[Expr]) -> Expr:
        if primes or len(arguments) != 1:
            raise InputError("integral runs over the whole interval; give it the integrand alone")
        if arguments[0].has(Value, Integral):
            raise InputError(
                "an integrand cannot hold a value at a given time, or another integral; make that"
                " an unknown, with a condition of its own"
            )
        return Integral(arguments[0])

    def moves(self, expression: Expr) -> bool:
        return bool(expression.free_symbols & {TIME, *self.orders})

    def _symbol(self, name: str) -> Symbol:
        return _NotTime(name, real=True) if name == TIME.name else symbol(name)

    def _unknowns(self, name: str, entry: Any) -> Iterator[Unknown]:
        guess, low, high = self._guess_and_bounds(name, entry)
        yield Unknown(self.declare(name), guess, low, high)

    def _guess_and_bounds(self, name: str, entry: Any) -> tuple[Expr, Expr | None, Expr | None]:
        entries = as_table(name, entry) if isinstance(entry, Mapping) else {"guess": entry}
        for key in entries:
            if key not in ("guess", "min", "max"):
                raise InputError(f"under unknowns: {unknown('key', key, ('guess', 'min', 'max'))}")
        guess, low, high = (
            self.read_constant(f"the {key} of {name}", entries[key]) if key in entries else None
            for key in ("guess", "min", "max")
        )
        if guess is None:
            if low is None or high is None:
                raise InputError(f"the unknown {name} needs a guess, or both a min and a max")
            guess = (low + high) / 2
        return guess, low, high


def is_delta(name: str) -> bool:
    return folded(name) in ("delta", "dirac", "Dirac", "DiracDelta", "diracdelta")


def dotted(stem: object, order: int) -> str:
    return f"{stem}_{'d' * order}ot"


def undotted(name: str) -> tuple[str, int]:
    """y_ddot as ("y", 2)."""
    match = _DOTTED.fullmatch(name)
    return (match[1], len(match[2])) if match else (name, 0)


@contextmanager
def located(where: str) -> Iterator[None]:
    """Say where in the statement an InputError arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"in {where}: {error}") from None


def require_few(variables: Sequence[Any]) -> None:
    if not 0 < len(variables) <= MAX_VARIABLES:
        raise InputError(f"a problem has 1 to {MAX_VARIABLES} variables; got {len(variables)}")


def as_table(what: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a table of names and values; got {brief(value)}")
    return {str(name): entry for name, entry in value.items()}


def as_list(what: str, value: Any) -> list[Any]:
    """One name or formula counts as a list of one."""
    if isinstance(value, str | Expr | sympy.Eq):
        return [value]
    if isinstance(value, Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{what} must be a list; got {brief(value)}")
    return list(value)


def _name(name: Any) -> str:
    if not (isinstance(name, str | Symbol) and re.fullmatch(NAME, str(name))):
        if call := re.fullmatch(rf"({NAME})\s*\(.*\)", str(name)):
            raise InputError(f"{name} takes no argument here; name it {call[1]} alone")
        raise InputError(f"{brief(name)} is not a name; use letters, digits and _, a letter first")
    return str(name)


def _read(where: str, value: Any, names: Mapping[str, Expr] | Vocabulary) -> Expr:
    with located(where):
        return as_expression(value, names)
