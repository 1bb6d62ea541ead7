"""What was derived from a statement, written out for people to check."""

from collections.abc import Iterator
from contextlib import suppress

import sympy
from sympy import Expr, Symbol
from sympy.printing.str import StrPrinter

from hamiltonian.equations.active import showing as active
from hamiltonian.equations.model import Model
from hamiltonian.equations.modes import ON, OPEN, Mode, modes_of
from hamiltonian.errors import SolverError
from hamiltonian.symbolic.calculus import TIME
from hamiltonian.symbolic.kinks import Branch, resolve
from hamiltonian.symbolic.value import Value

_SHORT = 150  # operations, up to which a formula is tidied in no time


class _Printer(StrPrinter):
    """As formulas are typed, with cases as in Python."""

    def _print_Branch(self, branch: Branch) -> str:
        g, above, below = map(self._print, branch.args)
        return f"({above} if {g} > 0 else {below})"

    def _print_Value(self, value: Value) -> str:
        return "{}({})".format(*map(self._print, value.args))

    def _print_Abs(self, size: Expr) -> str:
        return f"abs({self._print(size.args[0])})"


def written_out(model: Model, spelling: dict[Symbol, Symbol]) -> dict[str, list[str]]:
    """Lines under headings. `spelling` renames symbols."""
    derivation = model.derivation
    spelling = spelling | {TIME: Symbol(model.independent)}
    walls = modes_of(model).walls if model.walls else {}
    short_of_walls = {modes_of(model).surfaces[i]: side < 0 for i, side in walls.items()}

    def text(formula: Expr) -> str:
        printed = _Printer({"full_prec": False}).doprint(
            resolve(formula, short_of_walls).xreplace(spelling)
        )
        return printed.replace("**", "^")

    def equation(residual: Expr) -> str:
        constant, rest = residual.as_independent(Value, as_Add=True)
        sign = -1 if rest.could_extract_minus_sign() else 1
        return f"{text(sign * rest)} = {text(-sign * constant)}"

    if model.is_open:
        return {
            heading: lines
            for heading, lines in active.sections(model, text, equation).items()
            if lines
        }
    rates = derivation.equations if derivation else model.equations
    laws = derivation.laws if derivation else ()
    switching = [(name, g) for name, g in model.observables if name.startswith("switching_")]
    sections = {
        "Hamiltonian": [f"H = {text(derivation.hamiltonian)}"] if derivation else [],
        "equations": [f"{y}' = {text(rate)}" for y, rate in rates],
        "control law": [f"{u} = {text(law)}" for u, law in (*switching * bool(laws), *laws)],
        "bounds": [f"{text(g)} <= 0" for g in model.walls],
        "singular arcs": [
            f"where {text(g)} = 0: {name} = {text(law)}" for g, name, law in _singular(model)
        ],
        "conditions": list(map(equation, _conditions(model))),
    }
    return {heading: lines for heading, lines in sections.items() if lines}


def _conditions(model: Model) -> Iterator[Expr]:
    """In the states' values, and in the controls' where their laws can be told."""
    laws = dict(model.derivation.laws) if model.derivation else {}
    controls = {law: u for u, law in laws.items() if not law.is_Atom}
    ends = zip(model.interval, (model.start_conditions, model.end_conditions), strict=True)
    for time, conditions in ends:
        values = {y: Value(y, time) for y in (*model.variables, *laws)} | {TIME: time}
        yield from (condition.xreplace(controls).xreplace(values) for condition in conditions)
    yield from model.linked


def _singular(model: Model) -> Iterator[tuple[Expr, str, Expr]]:
    """For each surface that can hold a path: the controls, or else the velocities, that do it."""
    modes, derivation = modes_of(model), model.derivation
    free = Mode(tuple(-modes.walls.get(i, -OPEN) for i in range(len(modes.surfaces))))
    for i in (*modes.ridges, *modes.walls):
        assert derivation
        rates = [(f"{q}'", dict(model.equations)[q]) for q in dict(derivation.kinks)]
        with suppress(SolverError):
            law = modes[free.with_side(i, ON)]
            for name, formula in derivation.laws or rates:
                if modes.surfaces[i] in (node.args[0] for node in formula.atoms(Branch)):
                    yield law.resolved(modes.surfaces[i]), str(name), _tidy(law.resolved(formula))


def _tidy(formula: Expr) -> Expr:
    if formula.has(Branch) or sympy.count_ops(formula) > _SHORT:
        return formula
    return min(formula, sympy.factor(formula), sympy.expand(formula), key=sympy.count_ops)
