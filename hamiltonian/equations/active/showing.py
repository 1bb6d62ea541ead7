"""The laws and conditions of a control problem's arcs, for people to check."""

from collections.abc import Callable, Iterator

import sympy
from sympy import Expr, Symbol

from hamiltonian.equations.active.ends import end_multipliers
from hamiltonian.equations.active.modes import ActiveSets, active_sets_of
from hamiltonian.equations.active.sets import ActiveSet
from hamiltonian.equations.active.statement import TOUCHES_ONLY, Smooth
from hamiltonian.equations.model import Model
from hamiltonian.symbolic.calculus import TIME, symbol
from hamiltonian.symbolic.graph import ZERO, slope, substituted, symbols_in
from hamiltonian.symbolic.value import Value

Text = Callable[[Expr], str]


def sections(model: Model, text: Text, equation: Text) -> dict[str, list[str]]:
    """`text` prints a formula, and `equation` that one in Values vanishes."""
    modes, smooth = active_sets_of(model), Smooth(model, {})
    bolza, stated = modes.bolza, [(j, c) for j, c in enumerate(smooth.constraints) if c.text]
    terms = sympy.Add(*((c.multiplier or 0) * c.excess for c in smooth.constraints))
    rates = bolza.field(bolza.hamiltonian - terms, bolza.rates)
    slopes = {u: slope(bolza.hamiltonian, u) for u in bolza.controls}
    return {
        "Hamiltonian": [f"H = {text(bolza.stated_hamiltonian)}"],
        "equations": [f"{y}' = {text(rate)}" for y, rate in rates.items()],
        "control law": [
            *(f"switching_{u} = {text(g)}" for u, g in bolza.switching.items()),
            *(
                f"off its bounds: {_solved(g, [u], text)}"
                for u, g in slopes.items()
                if u in symbols_in(g)
            ),
        ],
        "singular arcs": list(_singular(modes, slopes, text)),
        "boundary arcs": [
            f"{c.text}, of order {smooth.order(j)}: "
            + _solved(smooth.chain(j)[-1], bolza.controls, text)
            for j, c in stated
            if smooth.order(j) < TOUCHES_ONLY
        ],
        "junctions": [
            f"{c.text}: {line}" for j, c in stated for line in _junctions(smooth, j, text)
        ],
        "conditions": list(_conditions(modes, text, equation)),
    }


def _solved(formula: Expr, controls: list[Symbol] | tuple[Symbol, ...], text: Text) -> str:
    """That a formula vanishes, solved for a control if it is linear in one."""
    for u in controls:
        if (gain := slope(formula, u)) != 0 and u not in symbols_in(gain):
            return f"{u} = {text(-substituted(formula, {u: ZERO}) / gain)}"
    return f"{text(formula)} = 0"


def _singular(modes: ActiveSets, slopes: dict[Symbol, Expr], text: Text) -> Iterator[str]:
    for (u, g), *others in [list(slopes.items())] * bool(slopes):
        if not (others or modes.surfaces or u in symbols_in(g)):
            hidden = modes[ActiveSet(frozenset(), frozenset([0]))].hidden[u]
            if u in symbols_in(hidden.equation):
                yield f"where {text(g)} = 0: {_solved(hidden.equation, [u], text)}"


def _junctions(smooth: Smooth, j: int, text: Text) -> Iterator[str]:
    bolza, (*positions, _) = smooth.bolza, smooth.chain(j)
    excess, order = smooth.constraints[j].excess, len(positions)
    pairs = zip(bolza.coordinates, bolza.costates, strict=True)
    changes = {p: symbol("nu") * slope(excess, x) for x, p in pairs}
    jump = ", ".join(f"{p} jumps by {text(change)}" for p, change in changes.items() if change != 0)
    met = ", ".join(f"{text(c)} = 0" for c in positions[:2])
    if order < TOUCHES_ONLY:
        costates = f"{jump} with nu >= 0" if order == 2 else "the costates are continuous"
        unless = ", unless a control is on its bound" * (order == 1)
        entry = met or f"{text(excess)} = 0"
        yield f"on entry {entry}; on entry and exit H is continuous and {costates}{unless}"
    if order > 1:
        yield f"at a touch {met}, and {jump} with nu >= 0"


def _conditions(modes: ActiveSets, text: Text, equation: Text) -> Iterator[str]:
    bolza = modes.bolza
    names = [symbol(f"nu_{k + 1}") for k in range(len(bolza.conditions))]
    names += [symbol(f"nu_{len(names) + k + 1}") for k in range(len(bolza.limits))]
    spelling = dict(zip(end_multipliers(bolza), names, strict=True))
    conditions = modes.conditions((ActiveSet(frozenset(), sides=(True,) * len(modes.surfaces)),))

    def in_values(formula: Expr, end: int) -> Expr:
        time = bolza.interval[end]
        return formula.xreplace(
            {y: Value(y, time) for y in (*bolza.variables, *bolza.controls)} | {TIME: time}
        )

    spelling |= {
        c.carries: in_values(c.expression + c.carries, c.end) for c in conditions if c.carries
    }
    limits = names[len(bolza.conditions) :]
    for _, end, formula, carries in conditions:
        formula = in_values(formula, end).xreplace(spelling)
        is_limit = any(nu in (formula.args[-1:] if formula.is_Function else ()) for nu in limits)
        if not (carries or is_limit):
            yield equation(formula)
    for nu, limit in zip(limits, bolza.limits, strict=True):
        yield f"{limit.text}, with {nu} >= 0 where it is met, and {nu} = 0 otherwise"
