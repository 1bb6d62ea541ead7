"""Bisection on the one unknown starting value, restarted along the way when the digits run out.

An unstable arc pulls neighbouring shots apart faster than a double can tell their starts apart.
So a closed bracket is carried forward until it has opened up again, and bisection resumes on the
chord between its ends. Each later root says where in each earlier bracket the solution lay.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hamiltonian import Problem, SolverError
from shooting.budget import Deadline
from shooting.guess import starting_state
from shooting.segments import segments_along
from shooting.solution import Solution, Trial

State = list[float]

# Widths, in units of the integrator's error. A bracket narrower than _CLOSED may have its signs
# spoiled by rounding; one as wide as _OPEN is still a straight line to working precision.
_CLOSED = 32
_OPEN = 512 * _CLOSED
_WIDER = (-3.5, 4.5)

# Three shots that end within _NEAR of each other, and within _STRAIGHT of a line, leave nothing for
# further halving to find. Both are relative to the state.
_NEAR = 1e-3
_STRAIGHT = 1e-10

# The rule that decides a shot early is consulted after this many e-folds at the latest.
_HORIZON = 32


class Miss(NamedTuple):
    side: int
    end: State | None = None  # None if the shot was decided on the way
    by: float = math.nan


@dataclass
class Bracket:
    """Two points on a line of states, whose shots miss on opposite sides."""

    line: Callable[[float], State]
    low: float
    high: float
    low_miss: Miss | None = None  # None while only presumed
    high_miss: Miss | None = None
    straight: bool = False  # whether the end state is linear in the start, across the bracket

    def ends(self) -> tuple[State, State]:
        return self.line(self.low), self.line(self.high)


class Mark(NamedTuple):
    """A bracket's ends at one clock reading, and where they lay on the previous mark's chord."""

    s: float
    low: State
    high: State
    span: tuple[float, float] = (0.0, 1.0)


def bisect(problem: Problem, backend: str, deadline: Deadline) -> Solution:
    solution = _Bisection(problem, backend, deadline).solve()
    if not problem.unique:
        segments_along(solution.problem, solution.trajectory, backend).require_isolated()
    return solution


class _Bisection:
    def __init__(self, problem: Problem, backend: str, deadline: Deadline) -> None:
        assert problem.model.start.line
        self.problem, self.deadline = problem, deadline
        self.index, self._start = problem.model.start.line
        self.flow = problem.flow(backend, scale=max(map(abs, self.start(0.0))))
        growth = problem.growth()
        self.horizon = _HORIZON / growth if growth and problem.foresee else 1.0
        self.history: list[Trial] = []
        self.size = [0.0] * len(problem.variables)
        self.low_side = -1
        self.hop = 1 / 16

    def start(self, value: float) -> State:
        return self._start.at(0.0, [value], self.problem.values)

    def solve(self) -> Solution:
        bracket = self.find_bracket()
        self.measure(*bracket.ends())
        marks: list[Mark] = []
        s, restarts = 0.0, -1
        while s < 1:
            restarts += 1
            self.close(s, bracket, self.history if s == 0 else None)
            mark = Mark(s, *bracket.ends(), span=(bracket.low, bracket.high))
            if bracket.straight:
                assert bracket.low_miss and bracket.high_miss
                marks += [mark, Mark(1.0, bracket.low_miss.end or [], bracket.high_miss.end or [])]
            else:
                marks += [mark, *self.carry(mark)]
            s, low, high, _ = marks[-1]
            bracket = Bracket(_chord(low, high), 0.0, 1.0)

        nodes, states = self.thread(marks)
        path = self.problem.trace(self.flow.backend.name, nodes, states)
        return Solution(
            self.problem, path, "bisection", self.flow.backend.name, tuple(self.history), restarts
        )

    def shoot(self, s: float, y: State) -> Miss:
        foresee = self.problem.foresee
        s, y = self.flow.run(s, y, 1.0, None, foresee and self.decided, self.horizon)
        if foresee and s < 1 and (side := foresee(s, y)):
            return Miss(side)
        # A shot that blew up shows by its last state which way it went.
        by = self.end_miss(y)
        return Miss(0 if math.isnan(by) else 1 if by > 0 else -1, y if s == 1 else None, by)

    def decided(self, s: float, y: State) -> bool:
        # So near the end, a shot is worth finishing for the size of its miss.
        return s < 0.999 and self.problem.foresee(s, y) != 0  # type: ignore[misc]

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
            if low_miss.side * high_miss.side < 0:
                self.low_side = low_miss.side
                return Bracket(self.start, low, high, low_miss, high_miss)
            self.deadline.check()
            side = attempt % 2
            x = edges[side][0] + (step if side else -step)
            pair = [edges[side], (x, self.shoot(0.0, self.start(x)))]
            edges[side], step = pair[1], step * math.sqrt(2)
        raise SolverError(
            f"found no bracket: no two shots with {self.problem.variables[self.index]} between"
            f" {edges[0][0]:.2g} and {edges[1][0]:.2g} miss on opposite sides"
        )

    def close(self, s: float, bracket: Bracket, history: list[Trial] | None) -> None:
        """Halve the bracket until it is closed, or until a straight line can finish the job."""
        self.deadline.check()
        width = self.width(*bracket.ends())
        while width > _CLOSED and not bracket.straight:
            middle = (bracket.low + bracket.high) / 2
            miss = self.shoot(s, bracket.line(middle))
            if history is not None:
                history.append(Trial(bracket.low, bracket.high, middle, miss.side))
            bracket.straight = self.in_line(bracket.low_miss, miss, bracket.high_miss)
            if miss.side == self.low_side:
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
            if miss.side == self.low_side:
                bracket.low, bracket.low_miss = x, miss
                bracket.high += 0 if below else step
            else:
                bracket.high, bracket.high_miss = x, miss
                bracket.low -= step if below else 0
            if bracket.low_miss and bracket.high_miss:
                return self.close(s, bracket, None)
            step *= 2
        raise SolverError(f"lost the bracket at t = {self.flow.clock.time(s):.6g}")

    def in_line(self, low: Miss | None, middle: Miss, high: Miss | None) -> bool:
        if not (low and high and low.end and middle.end and high.end):
            return False
        return all(
            abs(c - a) <= _NEAR * size and abs(a - 2 * b + c) <= _STRAIGHT * size
            for a, b, c, size in zip(low.end, middle.end, high.end, self.size, strict=True)
        )

    def carry(self, mark: Mark) -> Iterator[Mark]:
        """Take both ends forward until the bracket is open, in hops that each widen it but little."""
        s, low, high, _ = mark
        while s < 1 and (s == mark.s or self.width(low, high) < _OPEN):
            self.deadline.check()
            end = min(s + self.hop, 1.0)
            (reached, new_low), (also, new_high) = (self.flow.run(s, y, end) for y in (low, high))
            growth = math.dist(new_low, new_high) / math.dist(low, high)
            if min(reached, also) < end or growth > 64:
                self.hop = (end - s) / 2
                if self.hop < 1e-13:
                    raise SolverError(f"the shots part abruptly at t = {self.flow.clock.time(s):g}")
                continue
            self.measure(new_low, new_high)
            if self.width(new_low, new_high) < _CLOSED / 4:
                # Ends that draw together would merge, and the chord lose its direction.
                if self.width(low, high) > _OPEN:
                    self.hop /= 2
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

    def thread(self, marks: list[Mark]) -> tuple[np.ndarray, np.ndarray]:
        """The solution's state at each mark, from the root on the last chord backwards."""
        below, above = self.end_miss(marks[-1].low), self.end_miss(marks[-1].high)
        share = below / (below - above) if below != above else 0.5
        states: dict[float, State] = {}
        for s, low, high, (first, last) in reversed(marks):
            states.setdefault(s, _chord(low, high)(share))
            share = first + share * (last - first)
        states[0.0] = self.start(states[0.0][self.index])
        nodes = sorted(states)[:-1]
        return np.array(nodes), np.array([states[s] for s in nodes])


def _chord(low: State, high: State) -> Callable[[float], State]:
    pairs = [(a, b - a) for a, b in zip(low, high, strict=True)]
    return lambda share: [a + share * step for a, step in pairs]
