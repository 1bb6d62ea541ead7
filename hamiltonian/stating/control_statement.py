"""From a control problem's formulas to Bolza's form."""

from collections.abc import Iterable, Sequence

import sympy
from sympy import Expr, Symbol

from hamiltonian.endless import REACH
from hamiltonian.errors import InputError
from hamiltonian.mechanics.bolza import Bolza, Inequality
from hamiltonian.mechanics.hamilton import require_continuous
from hamiltonian.mechanics.lifting import lifted
from hamiltonian.mechanics.pontryagin import Control
from hamiltonian.mechanics.transversality import Condition, at
from hamiltonian.stating.conditions import SAME_TIME, read_conditions
from hamiltonian.stating.constraints import bounds_of_unknowns, read_constraints
from hamiltonian.stating.details import Details, read_interval
from hamiltonian.stating.scope import Scope
from hamiltonian.symbolic.calculus import TIME, symbol
from hamiltonian.symbolic.graph import slope, symbols_in
from hamiltonian.symbolic.kinks import branched
from hamiltonian.symbolic.value import Integral, Value


class ControlStatement:
    """Each integral becomes a state, and each unknown that acts along the path gets a costate."""

    def __init__(
        self,
        scope: Scope,
        details: Details,
        rates: dict[Symbol, Expr],
        costates: Sequence[Symbol],
        controls: Sequence[Control],
        cost: Expr,
        end_cost: Expr = sympy.S.Zero,
    ) -> None:
        self.scope, self.details, self.controls = scope, details, controls
        self.interval, self._rates = read_interval(scope, details), dict(rates)
        self._costates, self._integrals = list(costates), dict[Expr, Symbol]()
        self._inputs = (*rates, *(u for c in controls for u in c.components or (c.symbol,)))
        self._unknowns = tuple(u.symbol for u in scope.unknowns)
        for x, rate in rates.items():
            self._require_inputs(f"the dynamics of {x}", rate, self._inputs)
        self._require_inputs("the cost", cost, self._inputs)
        for u, *bounds, _ in controls:
            self._require_inputs(f"a bound of {u}", sympy.Tuple(*bounds), list(rates))

        along, limits = read_constraints(scope, details)
        self._along = [c._replace(excess=self._on_path(repr(c.text), c.excess)) for c in along]
        self._limits = [c._replace(excess=self._at_ends(repr(c.text), c.excess)) for c in limits]
        self.conditions = [
            Condition(*(self._at_ends("a condition", side) for side in condition))
            for condition in read_conditions(scope, details)
        ]
        self._end_cost = self._final(end_cost)
        self.conditions += [Condition(Value(x, self.interval[0])) for x in self._integrals.values()]
        self.bolza = self._in_bolzas_form(cost)

    @property
    def is_plain(self) -> bool:
        """Whether its only inequalities are the controls' bounds, and no unknown acts on it."""
        bolza = self.bolza
        bounds = sympy.Tuple(*(bound for c in self.controls for bound in (c.low, c.high)))
        extras = self._along or self._limits or self._integrals or bolza.discount
        is_static = len(bolza.coordinates) > len(bolza.states) or bounds.has(*bolza.states)
        return bool(self.controls and not (extras or is_static))

    def _in_bolzas_form(self, cost: Expr) -> Bolza:
        states, excesses = tuple(self._rates), [c.excess for c in self._along]
        discount, cost = self._discounted(cost)
        costates = [symbol(f"current_{p}") if discount else p for p in self._costates]
        rates = list(self._rates.values())
        hamiltonian = sympy.Add(*map(sympy.Mul, costates, rates)) - cost
        require_continuous("cost or the dynamics", hamiltonian, set(states))
        lifting = lifted(self.controls, [*rates, cost, *excesses])
        self._require_effect(sympy.Tuple(hamiltonian, *excesses))

        moving = {TIME, *states, *self._unknowns, *lifting.inverse}

        def smooth(formula: Expr) -> Expr:
            return branched(lifting.applied(formula), moving)

        def bound(c: Inequality) -> Inequality:
            is_plain = symbols_in(c.excess).isdisjoint((*states, *self._unknowns))
            return c._replace(excess=branched(c.excess, moving), pins=c.pins if is_plain else None)

        constraints = [
            *map(bound, lifting.constraints),
            *(c._replace(excess=smooth(c.excess)) for c in self._along),
        ]
        acting = symbols_in(sympy.Tuple(hamiltonian, *(c.excess for c in constraints)))
        statics = [a for a in self._unknowns if a in acting]
        definitions = self.scope.definitions.items()
        return Bolza(
            coordinates=(*states, *statics),
            costates=(*costates, *(self._declared(f"p_{a}") for a in statics)),
            rates=tuple(map(smooth, rates)),
            controls=tuple(lifting.inverse),
            angles=tuple(lifting.angles.items()),
            unknowns=self._unknowns,
            interval=self.interval,
            cost=smooth(cost),
            constraints=tuple(constraints),
            end_cost=self._end_cost,
            conditions=tuple(c.left - c.right for c in self.conditions),
            limits=(*self._limits, *bounds_of_unknowns(self.scope)),
            stated_hamiltonian=hamiltonian,
            stated_controls=tuple(self.controls),
            stated_constraints=tuple(excesses),
            readings=tuple(lifting.readings.items()),
            inverse=tuple(lifting.inverse.values()),
            namings=tuple(lifting.namings),
            definitions=tuple(
                (name, self._in_inputs(f).xreplace(lifting.readings)) for name, f in definitions
            ),
            discount=discount,
        )

    def _discounted(self, cost: Expr) -> tuple[Expr, Expr]:
        """ρ and g, for a cost exp(−ρt) g over an infinite horizon with a free end; or 0 and cost.

        Costates then fade as exp(−ρt), and only their current values keep their digits.
        """
        last = self.interval[1]
        ends = sympy.Tuple(self._end_cost, *self.conditions, *(c.excess for c in self._limits))
        is_free = not any(value.args[1] == last for value in ends.atoms(Value))
        if last.has(REACH) and is_free and not (self._unknowns or self._integrals):
            rest, weight = sympy.factor_terms(cost).as_independent(TIME, as_Add=False)
            rate = -sympy.powsimp(weight.diff(TIME) / weight)
            if rate != 0 and rate.free_symbols <= {*self.scope.parameters}:
                return rate, rest * weight.subs(TIME, 0)
        return sympy.S.Zero, cost

    def _on_path(self, where: str, formula: Expr) -> Expr:
        formula = self._in_inputs(formula)
        sizes = {c.symbol: sympy.sqrt(sum(u**2 for u in c.components)) for c in self.controls}
        formula = formula.xreplace({size: norm for size, norm in sizes.items() if norm != 0})
        self._require_inputs(where, formula, self._inputs)
        return formula

    def _in_inputs(self, formula: Expr) -> Expr:
        """With each derivative of a state as the dynamics give it."""

        def known(y: Symbol) -> Expr:
            root, order = self.scope.orders[y]
            if not order or y in self._inputs:
                return y
            lower = known(self.scope.derivative(y, -1))
            if root not in self._rates or not symbols_in(lower).isdisjoint(controls):
                raise InputError(f"{y} needs the rate of a control or a costate; make it a state")
            return sympy.Add(lower.diff(TIME), *(lower.diff(x) * f for x, f in self._rates.items()))

        controls = {*self._inputs} - {*self._rates}
        return formula.xreplace({y: known(y) for y in symbols_in(formula) & {*self.scope.orders}})

    def _at_ends(self, where: str, formula: Expr) -> Expr:
        """A formula in Values and Integrals, in the Values of the states at the two ends."""
        formula = self._without_integrals(where, formula)
        values = {}
        for value in formula.atoms(Value):
            inner, time = self._in_inputs(value.args[0]), self._end_at(value)
            if others := symbols_in(inner) & {*self.scope.orders} - {*self._rates}:
                name = min(map(str, others))
                role = "costate" if name in map(str, self._costates) else "control"
                raise InputError(f"{name} is a {role}, and takes no condition; make it a state")
            values[value] = at(inner, time, self._rates)
        return formula.xreplace(values)

    def _end_at(self, value: Expr) -> Expr:
        name, time = value.args
        for end in self.interval:
            gap = time - end
            if gap == 0 or (gap.is_number and abs(gap) <= SAME_TIME * abs(end)):
                return end
        raise InputError(
            f"{name}({time}) is a state constraint inside the interval, at one time alone, and"
            " those are not supported; add a penalty to the cost instead"
        )

    def _final(self, end_cost: Expr) -> Expr:
        """The end cost in Values. It may name the final states plainly."""
        end_cost = self._at_ends("the end_cost", end_cost)
        values = end_cost.atoms(Value)
        if early := [value for value in values if value.args[1] != self.interval[1]]:
            x = early[0].args[0]
            raise InputError(
                f"the end_cost involves the start of {x}; make that an unknown, with {x} ="
                f' "{x}0" under start'
            )
        plainly = end_cost.xreplace({value: value.args[0] for value in values})
        self._require_inputs("the end_cost", plainly, list(self._rates))
        return at(plainly, self.interval[1], self._rates)

    def _without_integrals(self, where: str, formula: Expr) -> Expr:
        for integral in sympy.ordered(formula.atoms(Integral) - {*self._integrals}):
            x = self._integrals[integral] = self._declared(f"integral_{len(self._integrals) + 1}")
            self._rates[x] = self._on_path(where, integral.args[0])
            self._costates.append(self._declared(f"p_{x}"))
        return formula.xreplace({f: Value(x, self.interval[1]) for f, x in self._integrals.items()})

    def _declared(self, name: str) -> Symbol:
        if name in self.scope.names:
            raise InputError(f"results need the name {name}; choose another for yours")
        return symbol(name)

    def _require_inputs(self, where: str, formula: Expr, allowed: Iterable[Symbol]) -> None:
        if others := sorted(map(str, symbols_in(formula) & {*self.scope.orders} - {*allowed})):
            raise InputError(
                f"{where} involves {', '.join(others)}; write it in {', '.join(map(str, allowed))}"
            )

    def _require_effect(self, formulas: Expr) -> None:
        """Refuse a control that nothing could settle."""
        for u, low, high, components in self.controls:
            if not formulas.has(u, *components):
                raise InputError(
                    f"neither the dynamics nor the cost involve the control {u}; remove it"
                )
            is_loose = low.is_infinite and high.is_infinite and not self._along
            if is_loose and symbols_in(slope(formulas[0], u)) <= symbols_in(formulas) - {
                c.symbol for c in self.controls
            }:
                raise InputError(
                    f"the control {u} cannot be eliminated: H is linear in it and it has no bounds;"
                    " bound it, or add its square to the cost"
                )
