"""Random small problems of each kind, with a check of a solution that does not use hamshoot."""

from random import Random
from typing import Any, NamedTuple

import numpy as np
import sympy

import hamshoot as hs

SMOOTH = ("{}", "{}", "{}^2", "{}^3", "sin({})", "exp({})", "tanh(5*{})", "t*{}", "cos(3*t)")
AWKWARD = ("abs({})", "sqrt({})", "log({})", "1/{}", "max({}, 0)", "{}/t", "sqrt(t)*{}", "sign({})")
PRICES = ("u^2", "u^2", "abs(u)", "u^4", "(1 + t)*u^2", "exp(u)", "-log(u)", "u", "u^2*x^2")
MOTIONS = ("q_dot^2/2", "(2 + sin(q))*q_dot^2", "sqrt(1 + q_dot^2)", "cosh(q_dot)", "abs(q_dot)")
MOST_DEFECT = 2e-3  # that of the midpoint rule itself, across a jump or beside a root
RANGES = ("free", [-1, 1], [-1, 1], [0, 2], [0.01, 100])


class Drawn(NamedTuple):
    state: Any  # from_equations or one of its kin
    arguments: tuple
    details: dict
    rates: dict  # what a solution must obey: by name, in the quantities that it samples
    cost: str | None = None

    def solve(self, time_limit):
        return hs.solve(self.state(*self.arguments, **self.details), time_limit=time_limit)

    def defect(self, solution):
        """The largest miss of an end's value, or of a rate's integral, by the midpoint rule."""
        marks = solution.sample()["t"]
        t = np.interp(np.arange(20 * len(marks) - 19) / 20, np.arange(len(marks)), marks)
        path = solution.sample((t[1:] + t[:-1]) / 2) | solution.unknowns
        jumps = [jump for jump in (solution.initial_jump, solution.final_jump) if jump]
        changes = {
            y: solution.end[y] - solution.start[y] - sum(jump.get(y, 0) for jump in jumps)
            for y in self.rates
        }
        misses = [
            abs(getattr(solution, end)[y] - value) / (1 + abs(value))
            for end in ("start", "end")
            for y, value in self.details.get(end, {}).items()
        ]
        pairs = [(changes[y], rate) for y, rate in self.rates.items()]
        for change, rate in pairs + [(solution.cost, self.cost)] * bool(self.cost and not jumps):
            formula = sympy.sympify(rate, {name: sympy.Symbol(name, real=True) for name in path})
            names = list(formula.free_symbols)
            with np.errstate(all="ignore"):
                parts = np.diff(t) * sympy.lambdify(names, formula)(*(path[x.name] for x in names))
            misses.append(abs(parts.sum() - change) / (1 + abs(parts).sum()))
        return np.max(misses)


class Dice(Random):
    """Everything comes from `random`, whose sequence Python keeps from release to release."""

    def pick(self, options):
        return options[int(self.random() * len(options))]

    def number(self):
        return self.pick((-1, 1)) * self.pick((0, 0.1, 0.5, 1, 1, 2, 3, 10))

    def formula(self, *names):
        shapes = (self.pick(self.pick((SMOOTH, SMOOTH, AWKWARD))) for _ in range(self.pick((1, 2))))
        terms = (f"{self.number() or 1}*{shape.format(self.pick(names))}" for shape in shapes)
        return " + ".join(terms)

    def ends(self, name):
        interval = [0, self.pick((0.5, 1, 1, 3))]
        return {"interval": interval, "start": {name: self.number()}, "end": {name: self.number()}}


def equations(dice):
    rates, details = {"y": "z", "z": dice.formula("y", "z")}, dice.ends("y")
    match dice.pick(("two-point", "two-point", "initial", "unknown")):
        case "initial":
            details["start"]["z"] = details.pop("end")["y"]
        case "unknown":
            rates["z"] += " - k*y"
            details["start"]["z"], details["unknowns"] = 1, {"k": dice.number()}
    return Drawn(hs.from_equations, (rates,), details, rates)


def hamiltonian(dice):
    potential, q = dice.formula("q"), sympy.Symbol("q", real=True)
    rates = {"q": "p", "p": str(-sympy.sympify(potential, {"q": q}).diff(q))}
    return Drawn(hs.from_hamiltonian, (f"p^2/2 + {potential}", "q", "p"), dice.ends("q"), rates)


def lagrangian(dice):
    motion, details = dice.pick(MOTIONS), dice.ends("q")
    action = f"{motion} + q^2 + {dice.formula('q')}"
    details.pop(dice.pick(("end", "")), None)
    smoothed = action + " + q_dot^2/20" * motion.startswith("abs")  # at the usual epsilon
    return Drawn(hs.from_lagrangian, (action, "q"), details, {"q": "q_dot"}, smoothed)


def control(dice):
    rates, details = {"x": f"u + {dice.formula('x')}"}, dice.ends("x")
    details["cost"] = f"{dice.pick(PRICES)} + {dice.pick(('0', 'x^2', 'x'))}"
    details.pop(dice.pick(("end", "")), None)
    return Drawn(
        hs.from_control, (rates, {"u": dice.pick(RANGES)}), details, rates, details["cost"]
    )


KINDS = {kind.__name__: kind for kind in (equations, hamiltonian, lagrangian, control)}


def outcome(kind, seed, time_limit):
    """The solution's defect, or None if it is refused. Any other error passes through."""
    drawn = KINDS[kind](Dice(seed))
    try:
        solution = drawn.solve(time_limit)
    except hs.HamshootError:
        return None
    return drawn.defect(solution)
