"""The nonlinear program on a number of cells. Their widths and all scales are its parameters.

Each control is constant on a cell, or singular arcs would ring. So a cell can meet a constraint
once: a mixed one on average, and one on the states at its end.
"""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from hamiltonian import Problem, SolverError
from hamiltonian.arrays import Array
from hamiltonian.symbolic.calculus import denominators
from hamiltonian.symbolic.identities import scattered
from shooting.methods.direct.functions import Functions, functions_of
from shooting.methods.direct.ipopt import Ipopt
from shooting.methods.direct.rough import POINTS, SLOPES, WEIGHTS, Rough, middles, points

# Of a state constraint's scale. One that an end condition merely meets then stays inactive.
SLACK = 1e-4
_MET = 1e-7  # likewise: as near as IPOPT's barrier lets a path come where there is no slack
_SHORTEST = 1e-3  # of the length that a start gives an unknown interval
_TRIALS = 24  # controls that are tried on each cell
_CLEAR = 1e-4  # of the cost's size: a gain in H that is no rounding of IPOPT's
_NUDGE = 1e-6  # off a state of rest, where a speed has no slope


class Sizes(NamedTuple):
    """What counts as large, for each state, control and unknown."""

    states: Array
    controls: Array
    unknowns: Array


class Program:
    """Its variables are the unknowns, the first state, and each cell's controls and stages."""

    def __init__(self, functions: Functions, count: int, warm: bool) -> None:
        bolza = functions.bolza
        self.functions, self.count, self._warm = functions, count, warm
        self.n, self.m, self.q = map(len, (bolza.states, bolza.controls, bolza.unknowns))
        self.width = self.m + 3 * self.n
        # A formula in 1/u or log u is meant for one side of the pole, and no step may cross that.
        poles = denominators(bolza.hamiltonian)
        self._is_positive = np.array([u in poles for u in bolza.controls], bool)
        self.is_angle = np.array([u in dict(bolza.angles) for u in bolza.controls], bool)
        # IPOPT keeps within plain bounds at every step. All other constraints are its rows.
        self.bounds = {
            j: bolza.controls.index(c.pins[0]) for j, c in enumerate(bolza.constraints) if c.pins
        }
        self.rows = [j for j in range(len(bolza.constraints)) if j not in self.bounds]
        # A start that is left free must keep to the state constraints too.
        self._at_start = [
            j
            for j in self.rows
            if not (bolza.is_mixed(j) or bolza.is_fixed(bolza.constraints[j].excess, 0))
        ]
        self.is_mixed = np.array([bolza.is_mixed(j) for j in range(len(bolza.constraints))], bool)

    def solved(self, problem: Problem, start: Rough, steps: int, slack: float = SLACK) -> Rough:
        """The nearest minimum."""
        count, n, m, q = self.count, self.n, self.m, self.q
        k, sizes = constants(problem, start.unknowns), self.sizes(problem, start)
        cost_size, scales, length = self._scales(start, sizes, k)
        low, high = self.control_bounds(start.edges, k)
        upper = [np.zeros(3 * n), (slack * scales * ~self.is_mixed)[self.rows]]
        lower = [np.zeros(3 * n), np.full(len(self.rows), -np.inf)]
        equalities, limits = (self.functions.ends.numel_out(i) for i in (1, 2))

        def packed(unknowns: Any, states: Any, controls: Array) -> Array:
            states = np.broadcast_to(states, start.states.shape) / sizes.states
            cells = np.hstack([controls / sizes.controls, states[1:].reshape(count, -1)])
            return np.concatenate([unknowns / sizes.unknowns, states[0], cells.ravel()])

        found, steps = self._ipopt(
            steps,
            x0=packed(start.unknowns, start.states, start.controls),
            lbx=packed(-np.inf, -np.inf, low),
            ubx=packed(np.inf, np.inf, high),
            lbg=np.r_[
                np.tile(np.r_[*lower], count),
                [0] * equalities,
                [-np.inf] * (limits + 1 + len(self._at_start)),
            ],
            ubg=np.r_[
                np.tile(np.r_[*upper], count),
                [0] * (equalities + limits),
                -_SHORTEST,
                slack * scales[self._at_start],
            ],
            p=np.r_[start.edges, *sizes, k[: len(k) - q], cost_size, length],
        )

        z, cells = found["x"], found["x"][q + n :].reshape(count, -1)
        states = np.vstack([z[q : q + n], cells[:, m:].reshape(-1, n)]) * sizes.states
        controls, unknowns = cells[:, :m] * sizes.controls, z[:q] * sizes.unknowns
        controls[:, self.is_angle] = np.unwrap(controls[:, self.is_angle], axis=0)
        ends = count * (3 * n + len(self.rows))
        g, multipliers = (found[name][:ends].reshape(count, -1) for name in ("g", "lam_g"))
        costates = multipliers[:, : 3 * n].reshape(count, 3, n) / WEIGHTS[:, None] / sizes.states
        room, pull = np.zeros((2, count, len(scales)))
        room[:, self.rows] = upper[1] - g[:, 3 * n :]
        pull[:, self.rows] = multipliers[:, 3 * n :]
        at_ends, first_pull = found["lam_g"][ends:], np.zeros(len(scales))
        first_pull[self._at_start] = at_ends[equalities + limits + 1 :]
        pressing = found["lam_x"][q + n :].reshape(count, -1)[:, :m] / sizes.controls
        for j, i in self.bounds.items():
            side = self.functions.bolza.constraints[j].side
            room[:, j] = side * ((high if side > 0 else low)[:, i] - controls[:, i])
            pull[:, j] = (side * pressing[:, i]).clip(0)
        # A barrier leaves the product of room and pull tiny, so the larger of the two is real.
        active = np.where(
            self.is_mixed,
            room / scales < pull * scales * count,
            room < scales * max(slack / 2, _MET),
        )
        cost = found["f"].item() + pull.sum(axis=0) @ (slack * scales * ~self.is_mixed)
        return Rough(
            start.edges,
            states,
            controls,
            unknowns,
            cost=cost * cost_size,
            cost_size=cost_size,
            costates=costates.reshape(-1, n) * cost_size,
            room=room / scales + (SLACK - slack) * ~self.is_mixed,
            pull=pull * cost_size,
            active=active,
            first_pull=first_pull * cost_size,
            scales=scales,
            end_multipliers=np.r_[
                at_ends[: len(self.functions.bolza.conditions)],
                at_ends[equalities : equalities + limits],
            ]
            * cost_size,
            steps=steps,
        )

    def flown(self, problem: Problem, start: Rough, sizes: Sizes) -> Array:
        """The states that a start's controls lead to, from its first; NaN once they are lost."""
        k, first = constants(problem, start.unknowns), start.states[0] / sizes.states
        cells = np.vstack([start.controls.T, start.edges[:-1], start.edges[1:]])
        stages = self._flight(first, cells, k, sizes.states)[1].full().T.reshape(-1, self.n)
        return np.vstack([first, stages]) * sizes.states

    def control_bounds(self, edges: Array, k: Array) -> tuple[Array, Array]:
        """The plain bounds, as [cell, control]."""
        bolza, s = self.functions.bolza, middles(edges)
        bounds = np.full((2, len(s), self.m), np.inf) * np.array([-1, 1])[:, None, None]
        at_zero = self.functions.path(s[None], np.ones(self.n), np.zeros(self.m), k)[2].full()
        for j, i in self.bounds.items():
            side = bolza.constraints[j].side
            bounds[int(side > 0), :, i] = -side * at_zero[j]
        bounds[0] = np.where(self._is_positive & (bounds[1] > 0), bounds[0].clip(0), bounds[0])
        if not (bounds[0] <= bounds[1]).all():
            raise SolverError("a control's bounds leave it no value")
        return bounds[0], bounds[1]

    def sizes(self, problem: Problem, path: Rough) -> Sizes:
        low, high = self.control_bounds(path.edges, constants(problem, path.unknowns))
        ranges = np.nan_to_num((high - low).max(axis=0) / 2, posinf=0)
        controls = np.where(ranges > 0, ranges, np.abs(path.controls).max(axis=0))
        controls[self.is_angle] = 1
        sizes = np.abs(path.states).max(axis=0), controls, np.abs(path.unknowns)
        return Sizes(*(np.where(size > 1e-12, size, 1.0) for size in sizes))

    def merit(self, problem: Problem, path: Rough, sizes: Sizes) -> tuple[float, float]:
        """How far a flight is from meeting its conditions and constraints; and its cost."""
        functions, k = self.functions, constants(problem, path.unknowns)
        end_cost = float(functions.ends(path.states[0], path.states[-1], path.controls[-1], k)[0])
        misses = np.nan_to_num(self._misses(path, sizes, k))
        cost = functions.path(path.edges[None, 1:], path.states[3::3].T, path.controls.T, k)[1]
        return float(np.linalg.norm(misses).round(6)), end_cost + cost.full().mean()

    def infeasibility(self, problem: Problem, path: Rough) -> float:
        """The worst miss of a condition or a constraint, on its own scale, within cells too."""
        k, sizes = constants(problem, path.unknowns), self.sizes(problem, path)
        s = (
            path.edges[:-1, None] + np.diff(path.edges)[:, None] * np.linspace(1e-9, 1 - 1e-9, 7)
        ).ravel()
        excess = self.functions.path(s[None], path.states_at(s).T, path.controls.repeat(7, 0).T, k)[
            2
        ]
        along = excess.full().reshape(len(path.scales), len(s)) / path.scales[:, None]
        return float(
            np.max([along.max(initial=0), np.abs(self._misses(path, sizes, k)).max(initial=0)])
        )

    def _misses(self, path: Rough, sizes: Sizes, k: Array) -> Array:
        ends = path.states[0], path.states[-1], path.controls[-1], k
        _, conditions, limits, _ = (part.full().ravel() for part in self.functions.ends(*ends))
        scales = np.abs(self.functions.end_slopes(*ends).full()[1:]) @ self._end_sizes(sizes, k)
        return np.append(conditions, limits.clip(0)) / np.where(scales > 0, scales, 1)

    def steered(self, problem: Problem, path: Rough) -> Rough | None:
        """The path with other controls wherever some far away give a greater H, if any do.

        IPOPT finds only a local maximum of H on each cell.
        """
        k, size = constants(problem, path.unknowns), self.sizes(problem, path).controls
        low, high = self.control_bounds(path.edges, k)
        low, high = (
            np.maximum(low, path.controls - np.pi * size),
            np.minimum(high, path.controls + np.pi * size),
        )
        trials = np.concatenate(
            [[path.controls], low + (high - low) * scattered(_TRIALS, self.m)[:, None]]
        )
        s, x = (
            np.tile(rows, len(trials)) for rows in (points(path.edges)[None, 1:], path.states[1:].T)
        )
        u = trials.repeat(3, axis=1).reshape(-1, self.m).T
        rates, cost, excess = (part.full().T for part in self.functions.path(s, x, u, k))
        h = (rates * np.tile(path.costates, (len(trials), 1))).sum(axis=1) - cost[:, 0]
        h = h.reshape(len(trials), self.count, 3) @ WEIGHTS
        excess = excess[:, self.is_mixed].max(axis=1, initial=0).reshape(len(trials), self.count, 3)
        gains = np.where((excess <= 0).all(axis=2) & np.isfinite(h), h - h[0], 0)
        gains[:, gains.max(axis=0) < _CLEAR * path.cost_size] = 0
        if not gains.any():
            return None
        return replace(path, controls=trials[gains.argmax(axis=0), np.arange(self.count)])

    def _end_sizes(self, sizes: Sizes, k: Array) -> Array:
        return np.r_[sizes.states, sizes.states, np.zeros(len(k) - self.q), sizes.unknowns]

    def _scales(self, start: Rough, sizes: Sizes, k: Array) -> tuple[float, Array, float]:
        """Of the cost and of each constraint, from their slopes; and the interval's length."""
        functions, s = self.functions, middles(start.edges)
        slopes = functions.path_slopes(s[None], start.states_at(s).T, start.controls.T, k).full()
        slopes = np.nan_to_num(slopes, posinf=0, neginf=0).reshape(len(slopes), self.count, -1)
        path = np.abs(slopes).mean(axis=1) @ np.append(sizes.states, sizes.controls)
        ends = start.states[0], start.states[-1], start.controls[-1], k
        end_sizes = self._end_sizes(sizes, k)
        cost = path[0] + np.abs(np.nan_to_num(functions.end_slopes(*ends).full()[0])) @ end_sizes
        scales = np.where(path[1:] > 0, path[1:], 1)
        return float(cost) or 1.0, scales, float(functions.ends(*ends)[3])

    @cached_property
    def _cell(self) -> Any:
        """One cell's defects, constraints and cost. The states come divided by their sizes."""
        n, path = self.n, self.functions.path
        first, stages, size = ca.SX.sym("x", n), ca.SX.sym("stages", 3 * n), ca.SX.sym("size", n)
        u, k, edges = ca.SX.sym("u", self.m), ca.SX.sym("k", path.numel_in(3)), ca.SX.sym("s", 2)
        width, y, sizes = edges[1] - edges[0], stages.reshape((n, 3)), ca.repmat(size, 1, 3)
        rates, cost, excess = path(edges[0] + width * ca.DM(POINTS).T, y * sizes, u, k)
        defects = ca.vec(ca.horzcat(first, y) @ SLOPES - width * rates / sizes)
        rows = [excess[j, :] @ WEIGHTS if self.is_mixed[j] else excess[j, 2] for j in self.rows]
        results = [ca.vertcat(defects, *rows), width * cost @ WEIGHTS]
        return ca.Function("cell", [first, stages, u, k, edges, size], results)

    @cached_property
    def _ipopt(self) -> Ipopt:
        count, n, m, q = self.count, self.n, self.m, self.q
        z, given = ca.MX.sym("z", q + n + count * (m + 3 * n)), self._cell.numel_in(3) - q
        lengths = [count + 1, n, m, q, given, 1, 1]
        p = ca.MX.sym("p", sum(lengths))
        edges, size, u_size, a_size, values, cost_size, length = ca.vertsplit(
            p, np.cumsum([0, *lengths]).tolist()
        )
        cells = z[q + n :].reshape((-1, count))
        k, u = ca.vertcat(values, z[:q] * a_size), cells[:m, :] * ca.repmat(u_size, 1, count)
        nodes = ca.horzcat(z[q : q + n], cells[m + 2 * n :, :])
        spans = ca.horzcat(edges[:-1], edges[1:]).T
        rows, costs = self._cell.map(count)(nodes[:, :-1], cells[m:, :], u, k, spans, size)
        end_cost, *ends, span = self.functions.ends(
            nodes[:, 0] * size, nodes[:, -1] * size, u[:, -1], k
        )
        cost = (ca.sum2(costs) + end_cost) / cost_size
        at_start = self.functions.path(0, nodes[:, 0] * size, u[:, 0], k)[2][self._at_start, 0]
        return Ipopt(
            {"x": z, "p": p, "f": cost, "g": ca.veccat(rows, *ends, -span / length, at_start)},
            self._warm,
        )

    @cached_property
    def _flight(self) -> Any:
        n, m = self.n, self.m
        first, stages, size = ca.SX.sym("x", n), ca.SX.sym("stages", 3 * n), ca.SX.sym("size", n)
        cell, k = ca.SX.sym("cell", m + 2), ca.SX.sym("k", self._cell.numel_in(3))
        defects = self._cell(first, stages, cell[:m], k, cell[m:], size)[0][: 3 * n]
        residual = ca.Function("defects", [stages, first, cell, k, size], [defects])
        options = {"error_on_fail": False, "show_eval_warnings": False, "max_iter": 40}
        newton = ca.rootfinder("stages", "newton", residual, options | {"abstol": 1e-8})
        inputs = newton.mx_in()[1:]
        found = newton(ca.repmat(inputs[0], 3) + _NUDGE, *inputs)
        found = ca.if_else(ca.norm_2(residual(found, *inputs)) < 1e-4, found, np.nan * found)
        return ca.Function("step", inputs, [found[2 * n :], found]).mapaccum(self.count)


def program_of(problem: Problem, count: int, warm: bool) -> Program:
    return _program(functions_of(problem.model.bolza, problem.model.parameters), count, warm)


_program = lru_cache(maxsize=16)(Program)


def constants(problem: Problem, unknowns: Array) -> Array:
    return np.append(problem.values[: len(problem.values) - len(unknowns)], unknowns)
