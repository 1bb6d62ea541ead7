"""A control problem's formulas as CasADi's functions, which serve every mesh and every start."""

from functools import lru_cache

import casadi as ca
import numpy as np
import sympy
from sympy import Symbol

from hamiltonian.mechanics.bolza import Bolza
from hamiltonian.symbolic.calculus import TIME
from hamiltonian.symbolic.kinks import KINKS, Branch
from hamiltonian.symbolic.measured import Measured
from hamiltonian.symbolic.value import Value
from shooting.methods.direct.translation import translator


class Functions:
    """Time is a share s of the interval. `k` holds the parameters, and then the unknowns."""

    def __init__(self, bolza: Bolza, constants: tuple[Symbol, ...]) -> None:
        self.bolza, n = bolza, len(bolza.states)
        s, k, u = (
            ca.SX.sym("s"),
            ca.SX.sym("k", len(constants)),
            ca.SX.sym("u", len(bolza.controls)),
        )
        x, first = ca.SX.sym("x", n), ca.SX.sym("first", n)
        known = dict(zip(constants, ca.vertsplit(k), strict=False))
        start, end = ca.vertsplit(translator(known)(bolza.interval))
        known[TIME] = start + s * (end - start)
        known |= {control: u[i] for i, control in enumerate(bolza.controls)}
        for i, state in enumerate(bolza.states):
            known |= {state: x[i], Value(state, bolza.interval[0]): first[i]}
            known[Value(state, bolza.interval[1])] = x[i]
        column = translator(known)

        rates = (end - start) * column(bolza.rates)
        cost = (end - start) * column([bolza.cost * sympy.exp(-bolza.discount * TIME)])
        excess = column(c.excess for c in bolza.constraints)
        self.path = ca.Function("path", [s, x, u, k], [rates, cost, excess], {"cse": True})
        slopes = ca.jacobian(ca.vertcat(cost, excess), ca.vertcat(x, u))
        self.path_slopes = ca.Function("path_slopes", [s, x, u, k], [ca.densify(slopes)])

        # Beyond the cut of an infinite horizon the path rests, and its cost goes on.
        rest = ca.substitute(
            column(bolza.rates[bolza.states.index(y)] for y in bolza.resting), s, 1
        )
        tail = (
            ca.substitute(cost, s, 1) / (end - start) / column([bolza.discount])
            if bolza.discount
            else 0
        )
        conditions = ca.vertcat(column(bolza.conditions), rest)
        ends = [column([bolza.end_cost]) + tail, conditions, column(c.excess for c in bolza.limits)]
        self.ends = ca.Function("ends", [first, x, u, k], [*ends, end - start])
        slopes = ca.jacobian(ca.vertcat(*ends), ca.vertcat(first, x, k))
        self.end_slopes = ca.Function("end_slopes", [first, x, u, k], [ca.densify(slopes)])

        everything = ca.vertcat(first, x, u, k[k.numel() - len(bolza.unknowns) :, 0])
        costs, others = ca.vertcat(cost, ends[0]), ca.vertcat(rates, excess, *ends[1:])
        formulas = sympy.Tuple(
            bolza.hamiltonian, bolza.end_cost, *(c.excess for c in bolza.constraints)
        )
        self._curvature = None
        if (
            ca.is_linear(others, everything)
            and ca.is_linear(ca.vec(ca.jacobian(costs, everything)), everything)
            and not formulas.has(Branch, Measured, *KINKS)
        ):
            hessians = [ca.hessian(each, everything)[0] for each in ca.vertsplit(costs)]
            self._curvature = ca.Function("curvature", [s, first, x, u, k], hessians)

    def is_convex(self, k: tuple[float, ...]) -> bool:
        """Whether it is a convex quadratic program, whose one minimum any start finds."""
        if self._curvature is None:
            return False
        hessians = (h.full() for s in np.linspace(0, 1, 9) for h in self._curvature(s, 0, 0, 0, k))
        return all(np.linalg.eigvalsh(h).min() >= -1e-12 * np.abs(h).max() for h in hessians)


@lru_cache(maxsize=16)
def functions_of(bolza: Bolza, constants: tuple[Symbol, ...]) -> Functions:
    return Functions(bolza, constants)
