"""The running cost along a solution, integrated as one more variable and verified like the rest."""

from dataclasses import replace

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.equations.system import System, Tangents
from hamiltonian.errors import SolverError
from hamiltonian.integration.flow import MAX_STEP, Flow
from hamiltonian.integration.integrated import Integrated
from hamiltonian.integration.tracing import trace


class Cost:
    """`system` ends in the cost. It has its own clock, as the cost may bring roots of its own."""

    def __init__(self, system: System, values: tuple[float, ...], path: Integrated) -> None:
        self._system, self._values, self._path = system, values, path
        self._clock = replace(system.clock, start=path.clock.start, end=path.clock.end)
        nodes = self._clock.converted(path.nodes, path.clock)
        states = np.pad(path.node_states, [(0, 0), (0, 1)])
        try:
            traced = trace(self._flow, nodes, states, str, max_step=path.max_step)
        except SolverError as error:
            raise SolverError(f"the running cost cannot be integrated: {error}") from None
        self.total = float(traced.arrivals[:, -1].sum())
        # Readings of the path's clock that resolve the cost.
        self.mesh = path.clock.converted(traced.mesh, self._clock)

    def gradients(self, nodes: Array, states: Array) -> Array:
        """For each segment, its cost's derivatives by its starting state, then the parameters."""
        n = states.shape[1]
        identity = np.eye(n + 1, n + 1 + len(self._values))
        starts = np.array([np.concatenate([y, [0], identity.ravel()]) for y in states[:-1]])
        readings = self._clock.converted(nodes, self._path.clock)
        ends = self._flow(tangents=Tangents.ALL).run_each(readings, starts)
        return np.delete(ends[:, -identity.shape[1] :], n, axis=1)

    def _flow(self, max_step: float = MAX_STEP, tangents: Tangents = Tangents.NONE) -> Flow:
        return Flow(
            self._system,
            self._values,
            self._clock,
            self._path.engine,
            tangents=tangents,
            scale=np.abs(self._path.node_states).max(),
            max_step=max_step,
        )
