"""The paper's recipe: regularise the kinks of a Lagrangian, and take its Legendre transform.

Each term w|z|, with z linear in one velocity, becomes w(|z| + εz²/2). What is left without the
kinks must be quadratic in the velocities.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from hamiltonian.errors import InputError
from hamiltonian.symbolic.calculus import symbol
from hamiltonian.symbolic.kinks import KINKS, Branch, clip

EPSILON = symbol("epsilon")


class Kink(NamedTuple):
    """The term weight · |velocity − at|."""

    velocity: Symbol
    at: Expr
    weight: Expr


def legendre(
    lagrangian: Expr, velocities: Sequence[Symbol], momenta: Sequence[Symbol]
) -> tuple[Expr, list[tuple[Expr, str]]]:
    """The Hamiltonian, and for the kinks, what must not be negative and what to say if it is."""
    smooth, kinks = split(lagrangian, velocities)
    mass = sympy.hessian(smooth, velocities)
    if mass.has(*velocities):
        raise InputError(
            "the Lagrangian cannot be transformed: apart from terms w*abs(z), it must be quadratic"
            " in the velocities; give the Hamiltonian instead"
        )

    # Expand about each velocity's first kink, or about zero: L = L0 + slope·z + z·mass·z/2.
    origin = dict.fromkeys(velocities, sympy.S.Zero) | {k.velocity: k.at for k in reversed(kinks)}
    push = [p - smooth.diff(v).xreplace(origin) for v, p in zip(velocities, momenta, strict=True)]
    hamiltonian = sum(p * origin[v] for v, p in zip(velocities, momenta, strict=True))
    hamiltonian -= smooth.xreplace(origin)

    requirements, free = [], []
    for i, v in enumerate(velocities):
        own = [k._replace(at=k.at - origin[v]) for k in kinks if k.velocity == v]
        if not own:
            free.append(i)
            continue
        if any(mass[i, j] != 0 for j in range(len(velocities)) if j != i):
            raise InputError(
                f"the Lagrangian cannot be transformed: {v} has a kink and is also multiplied by"
                " another velocity; choose coordinates that separate them"
            )
        hamiltonian += _conjugate(push[i], mass[i, i], own)
        complaint = f"the Lagrangian is not convex in {v}, so it has no Legendre transform;"
        requirements += [
            (part, f"{complaint} {part} must not be negative")
            for part in (*(k.weight for k in own), mass[i, i])
        ]

    if free:
        block, vector = mass.extract(free, free), sympy.Matrix([push[i] for i in free])
        determinant = block.det(method="laplace")
        if determinant == 0:
            names = ", ".join(str(velocities[i]) for i in free)
            raise InputError(
                f"the Lagrangian cannot be transformed: the momenta do not determine {names};"
                " give each velocity a quadratic term or a kink"
            )
        hamiltonian += (vector.T * block.adjugate(method="laplace") * vector)[0] / (2 * determinant)
    return hamiltonian, requirements


def _conjugate(push: Expr, mass: Expr, kinks: Sequence[Kink]) -> Expr:
    """The maximum over z of push·z − mass·z²/2 − Σ weight·|z − at|.

    Like dry friction, each kink takes up as much of the push as would hold z on it, but no more
    than its weight.
    """
    held = []
    for i, kink in enumerate(kinks):
        # Where two kinks coincide, the later one counts as lying above.
        others = sum(
            other.weight
            * (Branch(kink.at - other.at, 1, -1) if i < j else Branch(other.at - kink.at, -1, 1))
            for j, other in enumerate(kinks)
            if j != i
        )
        held.append(clip(push - mass * kink.at - others, -kink.weight, kink.weight))
    moved = sum(force * kink.at for force, kink in zip(held, kinks, strict=True))
    return (push - sum(held)) ** 2 / (2 * mass) + moved


def split(lagrangian: Expr, velocities: Sequence[Symbol]) -> tuple[Expr, list[Kink]]:
    """The smooth part with the terms in ε added, and the kinks."""
    lagrangian = lagrangian.replace(
        lambda node: isinstance(node, sympy.Min | sympy.Max) and node.has(*velocities), _by_abs
    )
    terms = [term for term in sympy.ordered(lagrangian.atoms(*KINKS)) if term.has(*velocities)]
    slots = {term: sympy.Dummy(real=True) for term in terms}
    linear = lagrangian.xreplace(slots)
    smooth, kinks = linear.xreplace(dict.fromkeys(slots.values(), sympy.S.Zero)), []
    for term, slot in slots.items():
        z, w = term.args[0], linear.diff(slot)
        inside = [v for v in velocities if z.has(v)]
        if not isinstance(term, sympy.Abs) or len(inside) > 1 or z.diff(*inside).has(*inside):
            reason = f"{term} is not abs(z) with z linear in one velocity"
        elif w.has(*velocities, *slots.values()):
            reason = f"the factor of {term} depends on a velocity"
        else:
            slope = z.diff(*inside)
            smooth += EPSILON * w * z**2 / 2
            kinks.append(
                Kink(inside[0], -z.xreplace({inside[0]: sympy.S.Zero}) / slope, w * abs(slope))
            )
            continue
        raise InputError(
            f"the Lagrangian cannot be transformed: {reason}; give the Hamiltonian instead"
        )
    return smooth, kinks


def _by_abs(extreme: Expr) -> Expr:
    side = 1 if isinstance(extreme, sympy.Max) else -1
    return reduce(lambda a, b: (a + b + side * abs(a - b)) / 2, extreme.args)
