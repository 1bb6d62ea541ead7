"""Bisection on the one unknown starting value, restarted along the way when the digits run out.

An unstable arc pulls neighbouring shots apart faster than a double can tell their starts apart.
So a closed bracket is carried forward until it has opened up again, and bisection resumes on the
chord between its ends. Each later root says where in each earlier bracket the solution lay.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hamiltonian import Problem, SolverError
from hamiltonian.arrays import Array
from shooting.guess import starting_state
from shooting.segments import segments_along
from shooting.solution import TOLERANCE, Solution, Trial

State = list[float]

# Widths, in units of the integrator's error. A bracket narrower than _CLOSED may have its signs
# spoiled by rounding; one as wide as _OPEN is still a straight line to working precision.
_CLOSED = 32
_OPEN = 512 * _CLOSED
_WIDER = (-3.5, 4.5)

# The last three shots place the root by a parabola. Halving stops once two such estimates, and the
# misses that they stand for, differ by less than this share of the state.
_SETTLED = 2e-11

# The rule that decides a shot early is consulted after this many e-folds at the latest.
_HORIZON = 32


@dataclass
class Bracket:
    """Two points on a line of states, whose shots miss on opposite sides."""

    line: Callable[[float], State]
    low: float
    high: float
    low_miss: float | None = None  # None while only presumed
    high_miss: float | None = None
    estimate: float = math.nan  # of the root, from the sizes of the misses
    settled: bool = False

    def ends(self) -> tuple[State, State]:
        return self.line(self.low), self.line(self.high)


class Mark(NamedTuple):
    """A bracket's ends at one clock reading, and where they lay on the previous mark's chord."""

    s: float
    low: State
    high: State
    span: tuple[float, float] = (0.0, 1.0)


def bisect(problem: Problem, backend: str) -> Solution:
    solution = _Bisection(problem, backend).solve()
    if not problem.unique:
        segments = segments_along(problem, solution.trajectory, backend)
        if not segments.finite:
            raise SolverError("the equations cannot be linearised along the path, to check it")
        segments.require_isolated()
        # Where the state spans many decades, a small miss can hide a large error.
        error = np.abs(segments.solve(segments.residual) / segments.size).max()
        if not error <= 10 * TOLERANCE:
            raise SolverError(f"the path is off by {error:.2g} of its size")
    return solution


class _Bisection:
    def __init__(self, problem: Problem, backend: str) -> None:
        assert problem.model.start.line
        self.problem = problem
        self.index, self._start = problem.model.start.line
        self.flow = problem.flow(backend, scale=max(map(abs, self.start(0.0))))
        growth = problem.growth()
        self.horizon = _HORIZON / growth if growth and problem.foresee else 1.0
        self.history: list[Trial] = []
        self.size = [0.0] * len(problem.variables)
        self.rising = True
        self.hop = 1 / 16

    def start(self, value: float) -> State:
        return self._start.at(0.0, [value], self.problem.values)

    def solve(self) -> Solution:
        bracket = self.find_bracket()
        self.measure(*bracket.ends())
        self.close(0.0, bracket, self.history, early=True)
        if bracket.settled:
            state = np.array([self.start(bracket.estimate)])
            # On an unstable arc, rounding alone can spoil a path that is shot in one go.
            with suppress(SolverError):
                if (solution := self.solution(np.zeros(1), state)).residual <= 10 * _SETTLED:
                    return solution

        marks: list[Mark] = []
        s, restarts = 0.0, -1
        while s < 1:
            self.close(s, bracket, self.history if s == 0 else None)
            marks.append(Mark(s, *bracket.ends(), span=(bracket.low, bracket.high)))
            marks += self.carry(marks[-1])
            s, low, high, _ = marks[-1]
            bracket, restarts = Bracket(_chord(low, high), 0.0, 1.0), restarts + 1
        return self.solution(*self.thread(marks), restarts)

    def solution(self, nodes: Array, states: Array, restarts: int = 0) -> Solution:
        backend = self.flow.backend.name
        path = self.problem.trace(backend, nodes, states)
        return Solution(self.problem, path, "bisection", backend, tuple(self.history), restarts)

    def shoot(self, s: float, y: State) -> float:
        """The miss. It is infinite where only its sign is known, and NaN where not even that is."""
        foresee = self.problem.foresee
        s, y = self.flow.run(s, y, 1.0, None, foresee, self.horizon)
        if s == 1:
            return self.end_miss(y)
        # A shot that blew up shows by its last state which way it went.
        return (foresee and foresee(s, y)) or self.end_miss(y) * math.inf

    def end_miss(self, y: State) -> float:
        return self.problem.model.end.miss(y, self.problem.values)[0]

    def find_bracket(self) -> Bracket:
        """Step outwards, to both sides in turn, until two neighbouring shots miss differently."""
        centre = starting_state(self.problem).item(self.index) if self.problem.model.guess else 0.0
        low, high = self.problem.bracket() or (centre, centre + 1e-3 * (abs(centre) or 1))
        edges = [(x, self.shoot(0.0, self.start(x))) for x in (low, high)]
        pair, step = edges, high - low
        for attempt in range(100):
            (low, low_miss), (high, high_miss) = sorted(pair, key=lambda edge: edge[0])
            if (low_miss <= 0 < high_miss) or (high_miss <= 0 < low_miss):
                self.rising = high_miss > 0
                hit = low if low_miss == 0 else high if high_miss == 0 else math.nan
                return Bracket(
                    self.start, low, high, low_miss, high_miss, hit, 0 in (low_miss, high_miss)
                )
            side = attempt % 2
            x = edges[side][0] + (step if side else -step)
            pair = [edges[side], (x, self.shoot(0.0, self.start(x)))]
            edges[side], step = pair[1], step * math.sqrt(2)
        raise SolverError(
            f"found no bracket: no two shots with {self.problem.variables[self.index]} between"
            f" {edges[0][0]:.2g} and {edges[1][0]:.2g} miss on opposite sides"
        )

    def close(
        self, s: float, bracket: Bracket, history: list[Trial] | None, early: bool = False
    ) -> None:
        """Halve the bracket until it is closed, or if `early`, until its root has settled."""
        width = self.width(*bracket.ends())
        while width > _CLOSED and not (early and bracket.settled):
            middle = (bracket.low + bracket.high) / 2
            miss = self.shoot(s, bracket.line(middle))
            if history is not None:
                history.append(Trial(bracket.low, bracket.high, middle, 1 if miss > 0 else -1))
            if early:
                self.interpolate(bracket, miss)
            if (miss > 0) != self.rising:
                bracket.low, bracket.low_miss = middle, miss
            else:
                bracket.high, bracket.high_miss = middle, miss
            width /= 2
        if bracket.low_miss is None or bracket.high_miss is None:
            self.confirm(s, bracket)

    def confirm(self, s: float, bracket: Bracket) -> None:
        """Rounding may have left the root just outside the chord. If so, step out to find it."""
        step = bracket.high - bracket.low
        for _ in range(16):
            below = bracket.low_miss is None
            x = bracket.low if below else bracket.high
            miss = self.shoot(s, bracket.line(x))
            if (miss > 0) != self.rising:
                bracket.low, bracket.low_miss = x, miss
                bracket.high += 0 if below else step
            else:
                bracket.high, bracket.high_miss = x, miss
                bracket.low -= step if below else 0
            if bracket.low_miss is not None and bracket.high_miss is not None:
                return self.close(s, bracket, None)
            step *= 2
        raise SolverError(f"lost the bracket at t = {self.flow.clock.time(s):.6g}")

    def interpolate(self, bracket: Bracket, middle: float) -> None:
        """Estimate the root from the misses at the bracket's ends and its middle."""
        low, high, width = bracket.low_miss, bracket.high_miss, bracket.high - bracket.low
        if low is None or high is None:
            return
        slope, bend = high - low, 2 * (low - 2 * middle + high)
        if abs(bend) < 0.1 * abs(slope) < math.inf:
            value, bend = middle / slope, bend / slope
            shift = -2 * value / (1 + math.sqrt(1 - 4 * bend * value))
            previous, bracket.estimate = bracket.estimate, bracket.low + (0.5 + shift) * width
            change = abs(bracket.estimate - previous)
            bracket.settled = max(change * abs(slope) / width, change) <= _SETTLED * max(self.size)

    def carry(self, mark: Mark) -> Iterator[Mark]:
        """Take both ends forward until the bracket is open, in hops that each widen it little."""
        s, low, high, _ = mark
        while s < 1 and (s == mark.s or self.width(low, high) < _OPEN):
            end = min(s + self.hop, 1.0)
            (reached, new_low), (also, new_high) = (self.flow.run(s, y, end) for y in (low, high))
            growth = math.dist(new_low, new_high) / math.dist(low, high)
            if min(reached, also) < end or growth > 64:
                self.hop = (end - s) / 2
                if self.hop < 1e-13:
                    raise SolverError(f"the shots part abruptly at t = {self.flow.clock.time(s):g}")
                continue
            size = self.size
            self.measure(new_low, new_high)
            if self.width(new_low, new_high) < _CLOSED / 4:
                self.size = size
                # Ends that draw together would merge, and the chord lose its direction.
                if self.width(low, high) > _OPEN:
                    self.hop = (end - s) / 2
                    continue
                low, high = map(_chord(low, high), _WIDER)
                yield Mark(s, low, high, _WIDER)
                continue
            if growth < 4:
                self.hop = min(1.5 * self.hop, 1 / 16)
            s, low, high = end, new_low, new_high
            yield Mark(s, low, high)

    def measure(self, low: State, high: State) -> None:
        self.size = [
            max(size, abs(a), abs(b)) for size, a, b in zip(self.size, low, high, strict=True)
        ]

    def width(self, low: State, high: State) -> float:
        """How many integration errors apart two states are, in the variable that shows it least."""
        gaps = [
            abs(a - b) / size for a, b, size in zip(low, high, self.size, strict=True) if a != b
        ]
        # A variable may happen not to vary along the chord, so the others have some say.
        return max(min(gaps), 1e-5 * max(gaps)) / self.flow.backend.tolerance if gaps else 0.0

    def thread(self, marks: list[Mark]) -> tuple[Array, Array]:
        """The solution's state at each mark, from the root on the last chord backwards."""
        below, above = self.end_miss(marks[-1].low), self.end_miss(marks[-1].high)
        share = below / (below - above) if below != above else 0.5
        states: dict[float, State] = {}
        for s, low, high, (first, last) in reversed(marks):
            states.setdefault(s, _chord(low, high)(share))
            share = first + share * (last - first)
        states[0.0] = self.start(states[0.0][self.index])
        nodes = sorted(states.keys() - {1.0})
        return np.array(nodes), np.array([states[s] for s in nodes])


def _chord(low: State, high: State) -> Callable[[float], State]:
    pairs = [(a, b - a) for a, b in zip(low, high, strict=True)]
    return lambda share: [a + share * step for a, step in pairs]
