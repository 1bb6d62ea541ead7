"""A linear eigenproblem: its homogeneous part, and ways to fix an eigenfunction's size."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import sympy
from sympy import Expr, I, Symbol

from hamiltonian.endless import REACH
from hamiltonian.equations.model import Model, Unknown
from hamiltonian.equations.reworking import PARTS, Reworking
from hamiltonian.mechanics.transversality import at
from hamiltonian.stating.conditions import by_place
from hamiltonian.stating.scope import undotted
from hamiltonian.symbolic.calculus import TIME, gradient, symbol
from hamiltonian.symbolic.complex_parts import parts
from hamiltonian.symbolic.kinks import branched, surfaces
from hamiltonian.symbolic.value import Value

MAX_DEGREE = 4  # in the eigenvalue, as in a beam's k⁴


@lru_cache(maxsize=64)
def homogeneous_part(model: Model) -> Model | None:
    """The model with nothing that fixes a size, if that is a pencil.

    A pencil is linear and homogeneous in the variables, and a polynomial in one unknown.
    """
    sizing, sought = model.reworking.sizing, [u.symbol for u in model.unknowns]
    stem = model.sought[0][:-3] if sought else ""
    is_pair = stem in model.reworking.complex and model.sought == _in_parts(stem)
    if not (is_pair if model.reworking.complex else len(sought) == 1) or model.controlled:
        return None
    totals = [y for y in model.reworking.integrals if any(c.has(y) for c in sizing)]
    idle = {*sizing, *(Value(y, model.interval[0]) for y in totals)}
    conditions = [c for c in conditions_of(model) if c not in idle]
    equations = tuple((y, rate) for y, rate in model.equations if y not in totals)
    formulas = [*dict(equations).values(), *conditions]
    places = [*model.interval, *(v.args[1] for c in conditions for v in c.atoms(Value))]
    if (
        len(conditions) != len(equations)
        or any(place.has(*sought) for place in places)
        or not all(is_linear(f, dict(equations)) and _is_polynomial(f, sought) for f in formulas)
    ):
        return None
    integrals = tuple(y for y in model.reworking.integrals if y not in totals)
    reworking = model.reworking._replace(sizing=(), integrals=integrals)
    rest = replace(model, equations=equations, guess=(), limit=None, reworking=reworking)
    return with_conditions(rest, conditions)


def normalised(model: Model) -> Model:
    """A homogeneous model, with ∫ |u|² = 1 for the sum of its functions.

    A complex one gets its phase from a real ∫ w u², whose weights keep that from vanishing.
    """
    (start, end), found = model.interval, list(functions(model).values())
    integrands = {symbol("[the size]"): sympy.Add(*(u**2 for u in found))}
    if model.reworking.complex:
        weight = 1 if REACH in model.parameters else 1 + (TIME - start) / (end - start)
        pairs = enumerate(zip(found[::2], found[1::2], strict=True), start=1)
        integrands[symbol("[the phase]")] = weight * sympy.Add(*(a * b / j for j, (a, b) in pairs))
    sizing = tuple(Value(y, end) - total for y, total in zip(integrands, (1, 0), strict=False))
    reworking = model.reworking._replace(
        reported=tuple(model.reported.items()),
        integrals=(*model.reworking.integrals, *integrands),
        sizing=sizing,
    )
    return with_conditions(
        replace(model, equations=(*model.equations, *integrands.items()), reworking=reworking),
        [*conditions_of(model), *(Value(y, start) for y in integrands), *sizing],
    )


def pinned(model: Model) -> Model:
    """A homogeneous model whose first function starts at 1."""
    first = zip(functions(model).values(), (1, 0)[: len(model.unknowns)], strict=False)
    sizing = tuple(at(u, model.interval[0], model.variables) - value for u, value in first)
    model = replace(model, reworking=model.reworking._replace(sizing=sizing))
    return with_conditions(model, [*conditions_of(model), *sizing])


@lru_cache(maxsize=32)
def complexified(model: Model) -> Model:
    """A real eigenproblem, for complex eigenvalues. The real parts come before the imaginary ones.

    Its condition on the size is kept if that is linear.
    """
    pencil, ((unknown, guess, _, _),) = homogeneous_part(model), model.unknowns
    assert pencil
    x, y = map(symbol, _in_parts(unknown.name))
    copies = [{v: symbol(v.name + part) for v in pencil.variables} for part in PARTS]

    def split(formula: Expr) -> tuple[Expr, Expr]:
        """It is linear in the variables, and a sum of powers of the unknown."""
        total = sympy.S.Zero
        for j, rate in enumerate([formula, *_derivatives(formula, unknown)]):
            real, imaginary = (rate.xreplace(copy | {unknown: sympy.S.Zero}) for copy in copies)
            total += (real + I * imaginary) * (x + I * y) ** j / sympy.factorial(j)
        return parts(total)

    rates = [split(rate) for _, rate in pencil.equations]
    reported = [zip(_in_parts(k), split(f), strict=True) for k, f in pencil.reported.items()]
    (size,) = model.reworking.sizing
    constant = at_rest(size)
    is_kept = is_linear(size - constant, pencil.variables) and not size.has(unknown)
    real, imaginary = (f.xreplace(c) for f, c in zip((size, size - constant), copies, strict=True))
    sizing = (real, imaginary) if is_kept else ()
    whole = Model(
        equations=tuple(
            (copy[v], rate[i])
            for i, copy in enumerate(copies)
            for v, rate in zip(pencil.variables, rates, strict=True)
        ),
        parameters=(*model.parameters[:-1], x, y),
        interval=model.interval,
        start_conditions=(),
        end_conditions=(),
        unknowns=(Unknown(x, guess), Unknown(y, sympy.S.Zero)),
        independent=model.independent,
        reworking=Reworking(
            tuple(pair for pairs in reported for pair in pairs),
            frozenset([*pencil.reported, unknown.name]),
            sizing=sizing,
        ),
    )
    conditions = [part for c in conditions_of(pencil) for part in split(c)]
    whole = with_conditions(whole, [*conditions, *sizing])
    return whole if is_kept else normalised(whole)


def taylor_terms(formula: Expr, unknowns: Sequence[Symbol]) -> Iterator[tuple[int, complex, Expr]]:
    """Powers j ≥ 1, weights and real formulas, which add up to ∂ʲf/∂λʲ / j!.

    For λ = x + iy, one of those derivatives is Wirtinger's (∂/∂x − i ∂/∂y)/2. It vanishes on the
    conjugate problem, which the real and imaginary parts state as well.
    """
    weights = dict(zip(unknowns, (1 / 2, -1j / 2) if unknowns[1:] else (1.0,), strict=True))
    for j, lower in enumerate([formula, *_derivatives(formula, unknowns[0])], start=1):
        for x, slope in gradient(lower, weights.keys()).items():
            yield j, weights[x] / int(sympy.factorial(j)), slope


def functions(model: Model) -> dict[str, Expr]:
    """The user's variables, but for derivatives. An imaginary part follows its real one."""
    cut = -3 if model.reworking.complex else None
    stems = {name[:cut] for name in model.reported}
    is_rate = {stem: undotted(stem)[1] and undotted(stem)[0] in stems for stem in stems}
    return {name: formula for name, formula in model.reported.items() if not is_rate[name[:cut]]}


def conditions_of(model: Model) -> list[Expr]:
    """All of them, in Values."""
    ends = zip(model.interval, (model.start_conditions, model.end_conditions), strict=True)
    state = set(model.variables)
    return [*(at(c, time, state) for time, own in ends for c in own), *model.linked]


def with_conditions(model: Model, conditions: Sequence[Expr]) -> Model:
    start, end, linked = by_place(conditions, model.interval)
    return replace(model, start_conditions=start, end_conditions=end, linked=linked)


def _in_parts(name: str) -> tuple[str, ...]:
    return tuple(name + part for part in PARTS)


def at_rest(formula: Expr, variables: Iterable[Symbol] = ()) -> Expr:
    return formula.xreplace(dict.fromkeys([*formula.atoms(Value), *variables], sympy.S.Zero))


def is_linear(formula: Expr, variables: Iterable[Symbol]) -> bool:
    """And homogeneous, in these variables or their Values."""
    state = set(variables)
    slots = {v: sympy.Dummy(real=True) for v in formula.atoms(Value) if v.args[0] in state}
    formula, state = formula.xreplace(slots), state | {*slots.values()}
    if formula.has(Value) or any(g.free_symbols & state for g in _kinks(formula, state)):
        return False
    slopes = gradient(formula, state).values()
    return not any(s.free_symbols & state for s in slopes) and at_rest(formula, state) == 0


def _is_polynomial(formula: Expr, unknowns: Sequence[Symbol]) -> bool:
    if any(g.has(*unknowns) for g in _kinks(formula, unknowns)):
        return False
    return not any(
        list(islice(_derivatives(formula, x), MAX_DEGREE, MAX_DEGREE + 1)) for x in unknowns
    )


def _kinks(formula: Expr, moving: Iterable[Symbol]) -> Sequence[Expr]:
    return surfaces([branched(formula, {TIME, *moving})])


def _derivatives(formula: Expr, x: Symbol) -> Iterator[Expr]:
    """The first, the second and so on, until one vanishes."""
    while (formula := gradient(formula, {x}).get(x, sympy.S.Zero)) != 0:
        yield formula
