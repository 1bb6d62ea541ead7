"""What each constraint costs: how fast the least cost falls as that constraint is loosened."""

import numpy as np
import sympy

from hamiltonian.equations.active.ends import end_multipliers
from hamiltonian.equations.active.modes import ActiveSets
from hamiltonian.equations.active.sets import Jump
from hamiltonian.equations.clock import Clock, S
from hamiltonian.mechanics.bolza import Price
from hamiltonian.symbolic.calculus import TIME
from hamiltonian.symbolic.graph import evaluated
from shooting.kernel.gauss import B, C
from shooting.methods.collocation.path import Path


def prices_of(path: Path, clock: Clock) -> list[Price]:
    """Along the path it is the multiplier's integral, with the jumps of the costates."""
    modes, auxiliaries = path.modes, path.auxiliaries
    if not isinstance(modes, ActiveSets):
        return []
    bolza, joints = modes.bolza, path.joints
    totals, jumps = np.zeros(len(bolza.constraints)), list[tuple[int, float, float]]()
    weight = sympy.exp(-bolza.discount * TIME)
    for k, (mode, law) in enumerate(zip(path.order, path.layout.laws, strict=True)):
        if isinstance(mode, Jump):
            t, size = float(clock.time(path.edges[k])), auxiliaries[law.size]
            jumps.append((mode.constraint, t, size))
            point = dict(zip(modes.model.parameters, path.values, strict=True)) | {TIME: t}
            totals[mode.constraint] += size * evaluated([weight], point).item()
        elif held := [
            j for j, c in enumerate(bolza.constraints) if c.text and law.multiplier(j) != 0
        ]:
            marks = path.marks[joints[k] : joints[k + 1] + 1]
            stages = (marks[:-1, None] + np.diff(marks)[:, None] * C).ravel()
            rows = path.evaluate(
                [law.multiplier(j) * weight * modes.clock.rate(S) for j in held], stages
            )
            totals[held] += rows @ np.outer(np.diff(marks), B).ravel() * path.spans[k]
    at_ends = [auxiliaries[nu] for nu in end_multipliers(bolza)[len(bolza.conditions) :]]
    return bolza.priced([*totals, *at_ends], jumps)
