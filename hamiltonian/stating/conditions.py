"""Conditions, from `start`, `end` and `conditions`, as formulas in values at given times."""

import math
from collections.abc import Sequence

import sympy
from sympy import Expr, Symbol

from hamiltonian.endless import REACH
from hamiltonian.errors import InputError, some_of
from hamiltonian.mechanics.transversality import Condition, at
from hamiltonian.stating.details import Details, read_interval
from hamiltonian.stating.equations import equalities
from hamiltonian.stating.scope import Scope, as_list, as_table
from hamiltonian.symbolic.calculus import TIME
from hamiltonian.symbolic.value import Integral, Value

_SAME_TIME = 1e-14  # relative; pi and 3.141592653589793 are the same end


def read_conditions(scope: Scope, details: Details) -> list[Condition]:
    """Every stated condition. Each Value in it holds one variable, or one derivative."""
    interval, conditions = read_interval(scope, details), []
    for end, time in zip(("start", "end"), interval, strict=True):
        for name, value in as_table(end, details.get(end, {})).items():
            subject, formula = scope.state(end, name), scope.read(f"{name} under {end}", value)
            conditions.append(Condition(Value(subject, time), at(formula, time, scope.orders)))
    for i, equation in enumerate(as_list("conditions", details.get("conditions", ())), start=1):
        where = f"the condition {equation!r}" if len(str(equation)) < 80 else f"condition {i}"
        for pair in equalities(f"condition {i}", equation):
            left, right = (_side(scope, where, side, interval) for side in pair)
            if not (left - right).has(Value, *(u.symbol for u in scope.unknowns)):
                raise InputError(f"{where} involves no variable and no unknown; remove it")
            conditions.append(Condition(left, right))
    return conditions


def by_place(
    residuals: Sequence[Expr], interval: tuple[Expr, Expr]
) -> tuple[tuple[Expr, ...], tuple[Expr, ...], tuple[Expr, ...]]:
    """Those on the start alone and on the end alone, each in the state there, and the others."""
    start, end, linked = [], [], []
    for residual in residuals:
        values = residual.atoms(Value)
        times = {value.args[1] for value in values}
        in_state = residual.xreplace({value: value.args[0] for value in values})
        if times == {interval[0]}:
            start.append(in_state)
        elif times == {interval[1]}:
            end.append(in_state)
        else:
            linked.append(residual)
    return tuple(start), tuple(end), tuple(linked)


def require_count(
    scope: Scope, variables: Sequence[Symbol], places: Sequence[Sequence[Expr]], natural: int
) -> None:
    """One condition for each variable and each unknown. `natural` of them were not stated."""
    (start, end, linked), needed = map(len, places), len(variables) + len(scope.unknowns)
    if not (surplus := start + end + linked - needed):
        return
    wanting = f"the variable{'s' * (len(variables) > 1)} {some_of(variables)}"
    if scope.unknowns:
        sought = ", ".join(str(u.symbol) for u in scope.unknowns)
        wanting += f" and the unknown{'s' * (len(scope.unknowns) > 1)} {sought}"
    need = f"need {needed} conditions" if needed > 1 else "needs 1 condition"
    found = f"start has {start} and end has {end}"
    found += f", with {linked} more elsewhere" * bool(linked)
    found += f", counting {natural} for free ends" * bool(natural)
    remedy = f"{'remove' if surplus > 0 else 'add'} {abs(surplus)}"
    if surplus < 0 and scope.unknowns:
        remedy += ". An eigenfunction needs one that fixes its size, and an orbit its phase"
    elif surplus < 0:
        remedy += ". At a pole, regularity is a condition too, such as y'(0) = 0"
    elif surplus == 1 and start and end and linked and REACH.name in scope.values:
        remedy += ". For a front on the whole line, add a term such as c*y' with an unknown c"
    elif surplus > 0 and scope.values:
        remedy += ", or move as many parameters to unknowns"
    raise InputError(f"{wanting} {need}, but {found}; {remedy}")


def _side(scope: Scope, where: str, side: object, interval: tuple[Expr, Expr]) -> Expr:
    formula = scope.read(where, side, at_times=True)
    if formula.has(Integral):
        raise InputError(f"{where} holds an integral; add a variable whose rate is the integrand")
    values, moving = formula.atoms(Value), {TIME, *scope.orders}
    if loose := formula.xreplace({value: sympy.Dummy() for value in values}).free_symbols & moving:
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
        if time.is_number and edge.is_number and math.isclose(time, edge, rel_tol=_SAME_TIME):
            return edge
    return time
