"""Conditions, from `start`, `end` and `conditions`, as formulas in values at given times."""

import math
from collections.abc import Iterator, Mapping, Sequence

import sympy
from sympy import Expr, Symbol

from hamiltonian.errors import InputError, some_of
from hamiltonian.mechanics.transversality import Condition, at
from hamiltonian.stating.details import Details, read_interval
from hamiltonian.stating.equations import equalities
from hamiltonian.stating.scope import Scope, as_list, as_table
from hamiltonian.symbolic.calculus import TIME, symbol
from hamiltonian.symbolic.value import Integral, Value

SAME_TIME = 1e-14  # relative; pi and 3.141592653589793 are the same end


def read_conditions(scope: Scope, details: Details) -> list[Condition]:
    """Every stated condition. Each Value in it holds one variable, or one derivative."""
    return [part for parts in _as_stated(scope, details) for part in parts]


def sizing_among(scope: Scope, details: Details) -> list[bool]:
    """For each of those, whether it could fix an eigenfunction's size or phase.

    The others hold at rest, and if the problem is complex, they have both their parts.
    """

    def holds_at_rest(c: Condition) -> bool:
        residual = c.left - c.right
        return residual.xreplace(dict.fromkeys(residual.atoms(Value, Integral), sympy.S.Zero)) == 0

    return [
        len(parts) <= scope.is_complex or not all(map(holds_at_rest, parts))
        for parts in _as_stated(scope, details)
        for _ in parts
    ]


def _as_stated(scope: Scope, details: Details) -> Iterator[list[Condition]]:
    """Each condition as its real parts."""
    interval = read_interval(scope, details)
    for end, time in zip(("start", "end"), interval, strict=True):
        for name, value in as_table(end, details.get(end, {})).items():
            subject, formula = scope.state(end, name), scope.read(f"{name} under {end}", value)
            yield _real(scope, *(at(x, time, scope.orders) for x in (subject, formula)))
    for i, equation in enumerate(as_list("conditions", details.get("conditions", ())), start=1):
        where = f"the condition {equation!r}" if len(str(equation)) < 80 else f"condition {i}"
        for pair in equalities(f"condition {i}", equation):
            left, right = (_side(scope, where, side, interval) for side in pair)
            if not (left - right).has(Value, Integral, *(u.symbol for u in scope.unknowns)):
                raise InputError(f"{where} involves no variable and no unknown; remove it")
            yield _real(scope, left, right)


def integrals_in(scope: Scope, conditions: Sequence[Condition]) -> dict[Expr, Symbol]:
    """The variable that accumulates each integral, in the order of the conditions."""
    nodes = (n for c in conditions for side in c for n in sympy.ordered(side.atoms(Integral)))
    return {node: symbol(f"[{scope.show(node)}]") for node in nodes}


def accumulated(
    conditions: Sequence[Condition], integrals: Mapping[Expr, Symbol], end: Expr
) -> list[Condition]:
    """With each integral as the last value of its variable."""
    totals = {node: Value(total, end) for node, total in integrals.items()}
    return [Condition(*(side.xreplace(totals) for side in c)) for c in conditions]


def by_place(
    residuals: Sequence[Expr], interval: tuple[Expr, Expr]
) -> tuple[tuple[Expr, ...], tuple[Expr, ...], tuple[Expr, ...]]:
    """Those on the start alone and on the end alone, each in the state there, and the others."""
    start, end, linked = [], [], []
    for residual in residuals:
        values = residual.atoms(Value)
        times = {value.args[1] for value in values}
        in_state = residual.xreplace({value: value.args[0] for value in values})
        if residual.has(Integral):
            linked.append(residual)
        elif times == {interval[0]}:
            start.append(in_state)
        elif times == {interval[1]}:
            end.append(in_state)
        else:
            linked.append(residual)
    return tuple(start), tuple(end), tuple(linked)


def miscounted(
    scope: Scope,
    variables: Sequence[str],
    order: int,
    places: Sequence[Sequence[Expr]],
    natural: int,
) -> InputError | None:
    """Each order and each unknown needs one condition. `natural` of them were not stated."""
    (start, end, linked), needed = map(len, places), order + len(scope.unknowns)
    if not (surplus := start + end + linked - needed):
        return None
    wanting = f"the variable{'s' * (len(variables) > 1)} {some_of(variables)}"
    if order != len(variables):
        wanting += f", of which algebraic equations fix {len(variables) - order},"
    if scope.unknowns:
        sought = ", ".join(str(u.symbol) for u in scope.unknowns)
        wanting += f" and the unknown{'s' * (len(scope.unknowns) > 1)} {sought}"
    verb = "need" if len(variables) + len(scope.unknowns) > 1 else "needs"
    need = f"{verb} {needed} condition{'s' * (needed > 1)}"
    found = f"start has {start} and end has {end}"
    found += f", with {linked} more elsewhere" * bool(linked)
    found += f", counting {natural} for free ends" * bool(natural)
    remedy = f"{'remove' if surplus > 0 else 'add'} {abs(surplus)}"
    if scope.is_complex:
        remedy += (
            ". A complex condition counts as two. An eigenfunction needs its size and its phase"
            " fixed, as by u'(0) = 1, or by integral(abs(u)^2) = 1 and im(u'(0)) = 0"
        )
    elif surplus < 0 and scope.unknowns:
        remedy += ". An eigenfunction needs one that fixes its size, and an orbit its phase"
    elif surplus < 0:
        remedy += ". At a pole, regularity is a condition too, such as y'(0) = 0"
    elif surplus > 0 and scope.values:
        remedy += ", or move as many parameters to unknowns"
    return InputError(f"{wanting} {need}, but {found}; {remedy}")


def _real(scope: Scope, left: Expr, right: Expr) -> list[Condition]:
    """A complex condition is two, unless both its sides are real."""
    pairs = zip(scope.in_parts(left), scope.in_parts(right), strict=True)
    real, *imaginary = (Condition(*pair) for pair in pairs)
    return [real, *(c for c in imaginary if c.left != c.right)]


def _side(scope: Scope, where: str, side: object, interval: tuple[Expr, Expr]) -> Expr:
    formula = scope.read(where, side, at_times=True)
    values, moving = formula.atoms(Value), {TIME, *scope.orders}
    slots = {node: sympy.Dummy() for node in formula.atoms(Value, Integral)}
    if formula.xreplace(slots).has(sympy.DiracDelta):
        raise InputError(f"{where} holds a delta outside an integral; remove it")
    if loose := formula.xreplace(slots).free_symbols & moving:
        name = min(map(scope.show, loose))
        remedy = "its value" if name == scope.independent else f"{name}(…)"
        raise InputError(f"{where} does not say where {name} is taken; write {remedy}")
    if any(value.args[1].free_symbols & moving for value in values):
        raise InputError(f"{where} has a time that is not constant; make that time an unknown")
    return formula.xreplace(
        {v: at(v.args[0], _snapped(v.args[1], interval), scope.orders) for v in values}
    )


def _snapped(time: Expr, interval: tuple[Expr, Expr]) -> Expr:
    for edge in interval:
        if time.is_number and edge.is_number and math.isclose(time, edge, rel_tol=SAME_TIME):
            return edge
    return time
