"""Tracing a path again, in shorter steps, until every step agrees with the field."""

from collections.abc import Callable

import numpy as np

from hamiltonian import deadline
from hamiltonian.arrays import Array
from hamiltonian.equations.system import Regime
from hamiltonian.errors import SolverError
from hamiltonian.integration.flow import MAX_STEP, Flow
from hamiltonian.integration.integrated import Integrated

MIN_STEP = 2e-5  # to which all of a path's steps may be cut, as a share of the interval

# A faulty step is cut at these shares of its length, in at most so many rounds.
_CUTS = np.linspace(0, 1, 9)
_ROUNDS = 12
_MAX_STOPS = 20_000


@deadline.doing("integrating")
def trace(
    flow_with: Callable[[float], Flow],
    nodes: Array,
    states: Array,
    name_arc: Callable[[Regime], str],
    partial: bool = False,
    max_step: float = MAX_STEP,
    centres: Array = _CUTS[:0],
) -> Integrated:
    """The path through `states` at `nodes`. `flow_with` gives the flow for a longest step.

    A step ends at each of the `centres`, and so cannot leap a pulse there.
    """

    def mended(flow: Flow) -> Integrated:
        """A step may leap a narrow pulse, or carry a Taylor series past a hidden kink."""
        stops, spans = centres, []
        for _ in range(_ROUNDS):
            path = Integrated(flow, nodes, states, name_arc, partial, stops.tolist())
            widths = np.diff(path.mesh)[path.faults, None]
            spans.append(widths.sum())
            # Cuts close in on a pulse or a kink. A fault that they do not confine is real.
            spread = len(spans) > 2 and spans[-1] > spans[0] / 2
            if not widths.size or spread or len(stops) + widths.size * len(_CUTS) > _MAX_STOPS:
                break
            stops = np.union1d(stops, path.mesh[path.faults, None] + widths * _CUTS)
        return path

    flow = flow_with(max_step)
    path, allowed = mended(flow), 1e4 * flow.backend.tolerance
    # Integrators size their steps by the largest variable, and may neglect a far smaller one.
    while (defect := path.defects.max()) > allowed:
        shorter = np.diff(path.mesh)[path.defects.argmax()] / 3
        if shorter < MIN_STEP:
            break
        if not (finer := mended(flow_with(shorter))).defects.max() < defect / 10:
            break  # what shorter steps do not cure is rounding, or a real fault
        path = finer
    if path.faults.size:
        raise SolverError(
            f"the path stops obeying the equations near t ="
            f" {path.clock.time(path.mesh[path.faults[0] + 1]):g}, where they are not smooth;"
            " mark the kink with abs, min or max, or try another back end"
        )
    return path
