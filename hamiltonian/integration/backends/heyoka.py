"""heyoka: a compiled Taylor method, with events found by isolating the roots of polynomials."""

import math
import threading
from collections.abc import Sequence
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import heyoka as hy
import sympy

from hamiltonian import deadline
from hamiltonian.arrays import Array
from hamiltonian.equations.clock import S
from hamiltonian.equations.piece import Piece
from hamiltonian.integration.backends.base import FAILED, REACHED, Integrator, Settings, Step

MAX_STEPS = 2_000_000
# Native code cannot be interrupted, so it is given only so many steps at a time.
_BURST = 2_000
_SWEEP_STEPS = 2_000  # a row that needs more is run on its own, where one failure can end the rest

# Beyond this many operations, unrolled code takes longer to compile than it ever saves.
_COMPACT_FROM = 80

# heyoka gives up on an event that lies a millionth of the way into a step, unless the guard is
# nearly linear there. That is how a start from rest near a surface looks, so the steps start tiny.
_LADDER = [10.0**n for n in range(-24, 0, 3)]

# A guard has nothing to wait out, as its offset starts it clear of zero. heyoka 7.15 refuses 0.
_COOLDOWN = 1e-300

_OUT_OF_STEPS = hy.taylor_outcome.step_limit.value
_STEPPED = hy.taylor_outcome.success.value
_AT_LIMIT = hy.taylor_outcome.time_limit.value

_LOCAL = threading.local()  # an integrator has state, so each thread compiles its own


class Heyoka:
    name = "heyoka"
    tolerance = 2.0**-52
    max_growth = 2.5e5
    max_segments = 100_000

    def __init__(self) -> None:
        # It warns, on standard output, of overflows and of roots at the end of the span.
        hy.set_logger_level_critical()

    def bind(self, piece: Piece, constants: Sequence[float], settings: Settings) -> Integrator:
        compiled = vars(_LOCAL).setdefault("compiled", WeakKeyDictionary())
        scaled = settings.scale != 1
        variants = compiled.setdefault(piece, {})
        if scaled not in variants:
            variants[scaled] = _Taylor(piece, scaled)
        return _Bound(variants[scaled], constants, settings)

    def loosened(self, tolerance: float) -> "Heyoka":
        return self  # the tolerance is compiled in


class _Taylor:
    """A compiled piece. Its parameters are the guards' offsets, the constants and the scale."""

    @deadline.doing("compiling the equations")
    def __init__(self, piece: Piece, scaled: bool) -> None:
        count = len(piece.guards)
        states = [hy.expression(f"y{i}") for i in range(len(piece.variables))]
        # heyoka's tolerance is absolute below 1, so a small state is integrated as y / scale.
        scale = hy.par[count + len(piece.constants)] if scaled else hy.expression(1.0)
        names = {
            S: hy.time,
            **{y: scale * state for y, state in zip(piece.variables, states, strict=True)},
            **{c: hy.par[count + i] for i, c in enumerate(piece.constants)},
        }

        def convert(expression: sympy.Expr) -> Any:
            converted = _convert(expression, names)
            return converted / scale if scaled else converted

        # heyoka refuses a constant guard, which could never fire anyway.
        watched = {i: g for i, g in enumerate(piece.guards) if g.has(S, *piece.variables)}
        self.guard_of = {-1 - event: guard for event, guard in enumerate(watched)}
        build = partial(
            hy.taylor_adaptive,
            [(state, convert(f)) for state, f in zip(states, piece.field, strict=True)],
            [0.0] * len(states),
            t_events=[
                hy.t_event(
                    convert(g) + hy.par[i],
                    direction=hy.event_direction.negative,
                    cooldown=_COOLDOWN,
                )
                for i, g in watched.items()
            ],
            compact_mode=sympy.count_ops([*piece.field, *watched.values()]) > _COMPACT_FROM,
        )
        self.integrator = deadline.abandonable(build)
        # Views, taken once: each attribute access builds a new array.
        self.state, self.pars = self.integrator.state, self.integrator.pars
        self.count = count  # heyoka drops unused parameters from the end, so `pars` may be shorter
        self.user: _Bound | None = None
        self.offsets = [0.0] * count

    def set_offsets(self, offsets: list[float]) -> None:
        self.offsets = offsets
        for guard in self.guard_of.values():
            self.pars[guard] = offsets[guard]


def _convert(node: sympy.Expr, known: dict[sympy.Expr, Any]) -> Any:
    # heyoka's `from_sympy` refuses fractions such as 1/3, and leaves x³ a power, whose Taylor
    # recurrence divides by x.
    if node.is_number:
        return hy.expression(float(node))
    if node not in known and hasattr(node, "written_out"):
        known[node] = _convert(node.written_out(), known)
    if node not in known:
        parts = [_convert(argument, known) for argument in node.args]
        if node.is_Pow and node.exp.is_Integer and node.exp > 2:
            half, odd = divmod(int(node.exp), 2)
            square = _convert(sympy.Pow(node.base, half, evaluate=half == 1), known) ** 2
            known[node] = square * parts[0] if odd else square
        elif node.is_Pow:
            known[node] = parts[0] ** parts[1]
        elif node.is_Add or node.is_Mul:
            known[node] = hy.sum(parts) if node.is_Add else hy.prod(parts)
        else:
            known[node] = getattr(hy, type(node).__name__)(*parts)
    return known[node]


class _Bound:
    def __init__(self, taylor: _Taylor, constants: Sequence[float], settings: Settings) -> None:
        self.taylor = taylor
        self.values = [*constants, settings.scale][: max(0, len(taylor.pars) - taylor.count)]
        self.max_step, self.scale, vetted = settings
        self.ladder = _LADDER if taylor.guard_of and not vetted else []

    def __call__(
        self, s: float, y: list[float], end: float, offsets: list[float], steps: list[Step] | None
    ) -> tuple[float, list[float], int]:
        taylor, scale = self.taylor, self.scale
        if taylor.user is not self:
            self._take_over()
        if scale != 1:
            y, offsets = [x / scale for x in y], [x / scale for x in offsets]
        if offsets != taylor.offsets:
            taylor.set_offsets(offsets)

        advance, why = self._propagate if steps is None else self._step_by_step, REACHED
        for h in self.ladder:
            if why == REACHED and s < s + h < end:
                s, y, why = advance(s, y, s + h, steps)
        if why == REACHED:
            s, y, why = advance(s, y, end, steps)
        return s, y if scale == 1 else [x * scale for x in y], why

    def sweep(self, s: Array, y: Array, end: Array) -> Array:
        self._take_over()
        integrator, state = self.taylor.integrator, self.taylor.state
        self.taylor.set_offsets([0.0] * self.taylor.count)
        rows, arrived = y / self.scale, hy.taylor_outcome.time_limit
        for row, start, stop in zip(rows, s.tolist(), end.tolist(), strict=True):
            deadline.check()
            integrator.time = start
            state[:] = row
            outcome = integrator.propagate_until(stop, _SWEEP_STEPS, self.max_step)[0]
            row[:] = state if outcome == arrived else math.nan
        return rows * self.scale

    def _take_over(self) -> None:
        self.taylor.user = self
        self.taylor.pars[self.taylor.count :] = self.values

    def _propagate(
        self, s: float, y: list[float], end: float, steps: list[Step] | None
    ) -> tuple[float, list[float], int]:
        integrator, state = self.taylor.integrator, self.taylor.state
        integrator.time = s
        state[:] = y
        outcome = int(integrator.propagate_until(end, _BURST, self.max_step)[0])
        if outcome == _OUT_OF_STEPS:
            outcome = self._persist(end)
        if outcome == _AT_LIMIT:
            return end, state.tolist(), REACHED
        if outcome in self.taylor.guard_of:
            return min(integrator.time, end), state.tolist(), self.taylor.guard_of[outcome]
        if outcome == _OUT_OF_STEPS:
            return integrator.time, state.tolist(), FAILED
        # The state is lost to overflow, so go again and keep the last finite one.
        return self._step_by_step(s, y, end, None)

    def _persist(self, end: float) -> int:
        """Go on in bursts, and return the last one's outcome."""
        integrator = self.taylor.integrator
        for _ in range(MAX_STEPS // _BURST):
            deadline.check()
            before = integrator.time
            outcome = int(integrator.propagate_until(end, _BURST, self.max_step)[0])
            # Near a singularity the steps shrink to nothing, and heyoka would take them for ever.
            if outcome != _OUT_OF_STEPS or integrator.time - before <= _BURST * math.ulp(before):
                break
        return outcome

    def _step_by_step(
        self, s: float, y: list[float], end: float, steps: list[Step] | None
    ) -> tuple[float, list[float], int]:
        # heyoka's own continuous output compiles a function on every call, which takes 1 ms.
        taylor = self.taylor
        integrator, coefficients = taylor.integrator, taylor.integrator.tc
        integrator.time = s
        taylor.state[:] = y
        for _ in range(MAX_STEPS):
            last = end - s <= self.max_step
            outcome = int(integrator.step(end - s if last else self.max_step, True)[0])
            state = taylor.state.tolist()
            if not math.isfinite(sum(state)) or (outcome == _STEPPED and integrator.time == s):
                break
            if steps is not None:
                steps.append((s, coefficients * self.scale))
            s, y = min(integrator.time, end), state
            if outcome in taylor.guard_of:
                return s, y, taylor.guard_of[outcome]
            if s == end or (last and outcome == _AT_LIMIT):
                return end, y, REACHED
        return s, y, FAILED
