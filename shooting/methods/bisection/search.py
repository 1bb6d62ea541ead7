"""Bisection on the one unknown starting value, restarted along the way when the digits run out.

An unstable arc pulls neighbouring shots apart faster than a double can tell their starts apart.
So a closed bracket is carried forward until it has opened up again, and bisection resumes on the
chord between its ends. Each later root says where in each earlier bracket the solution lay.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hamiltonian import Problem, SolverError, Trajectory, deadline
from hamiltonian.arrays import Array
from hamiltonian.integration.backends.base import Backend
from shooting.methods.bisection.bracket import CLOSED, OPEN, Bracket, Ruler, State, chord
from shooting.methods.guess import starting_state
from shooting.methods.multiple.segments import accuracy_of
from shooting.solution import Solution, Trial
from shooting.verification import TOLERANCE, residual

_WIDER = (-3.5, 4.5)  # a chord eight times as long

# The secant stops once the next correction, and the miss that it stands for, should be less than
# this share of the state.
_SETTLED = 2e-12
_SECANT_STEPS = 8

# The residuals of a path that is shot in one go. While it is between _GOOD and _HOPELESS, a few
# neighbouring starts are tried, as each rounds differently. The best must be _ACCEPTED.
_GOOD, _ACCEPTED, _HOPELESS = 1e-10, 2e-10, 1e-9
_TRIES = 5

# A shot that need only tell the side is integrated to this share of the bracket's relative width,
# and never more loosely than _LOOSEST.
_SLACK = 0.01
_LOOSEST = 1e-5

# The rule that decides a shot early is consulted after this many e-folds at the latest.
_HORIZON = 32


class Mark(NamedTuple):
    """A bracket's ends at one clock reading, and where they lay on the previous mark's chord."""

    s: float
    low: State
    high: State
    span: tuple[float, float] = (0.0, 1.0)


def bisect(problem: Problem, backend: Backend) -> Solution:
    search = _Bisection(problem, backend)
    (path, restarts), accuracy = search.solve(), None
    if not problem.unique and residual(problem, path) <= TOLERANCE:
        # Where the state spans many decades, or a front slides, a small miss can hide an error.
        accuracy = accuracy_of(problem, path, backend)
        if accuracy.error > 10 * TOLERANCE and accuracy.uncertainty < TOLERANCE:
            raise SolverError(f"the path is off by {accuracy.error:.2g} of its size")
    history = tuple(search.history)
    return Solution(problem, path, "bisection", backend.name, history, restarts, accuracy)


class _Bisection:
    def __init__(self, problem: Problem, backend: Backend) -> None:
        assert problem.model.start.line
        self.problem = problem
        self.index, self._start = problem.model.start.line
        self.scale = max(map(abs, self.start(0.0)))
        self.flow = problem.flow(backend, scale=self.scale)
        growth = problem.growth()
        self.horizon = _HORIZON / growth if growth and problem.foresee else 1.0
        self.history: list[Trial] = []
        count = len(problem.variables)
        self.ruler = Ruler(self.flow.backend.tolerance, [0.0] * count, [False] * count)
        self.rising = True
        self.hop = 1 / 16

    def start(self, value: float) -> State:
        return self._start.at(0.0, [value], self.problem.values)

    @deadline.doing("integrating")
    def solve(self) -> tuple[Trajectory, int]:
        """Try quickly, with loose shots and one path. What that leaves is checked, and closed."""
        bracket = self.find_bracket(_LOOSEST)
        self.ruler = self.ruler.fitting(*bracket.ends())
        hit = {bracket.low_miss: bracket.low, bracket.high_miss: bracket.high}.get(0.0)
        root, slope = self.polish(bracket, *self.approach(bracket)) if hit is None else (hit, 1.0)
        with suppress(SolverError):
            if path := self.in_one_go(bracket, root, slope):
                return path, 0
        if not self.holds(bracket):
            self.history.clear()
            bracket = self.find_bracket()
        return self.in_stages(bracket)

    def in_one_go(self, bracket: Bracket, root: float, slope: float) -> Trajectory | None:
        """The path from the root, unless rounding on an unstable arc spoils it."""
        tried: dict[float, Trajectory] = {}  # by their residuals
        for _ in range(_TRIES if root in bracket else 0):
            path = self.problem.trace(self.flow.backend, np.zeros(1), np.array([self.start(root)]))
            tried[miss := residual(self.problem, path)] = path
            root -= self.end_miss(path.last.tolist()) / slope
            if not (_GOOD < miss < _HOPELESS and root in bracket):
                break
        return tried.get(min((miss for miss in tried if miss <= _ACCEPTED), default=math.nan))

    def in_stages(self, bracket: Bracket) -> tuple[Trajectory, int]:
        marks: list[Mark] = []
        s, restarts = 0.0, -1
        while s < 1:
            self.close(s, bracket)
            marks.append(Mark(s, *bracket.ends(), span=(bracket.low, bracket.high)))
            marks += self.carry(marks[-1])
            s, low, high, _ = marks[-1]
            bracket, restarts = Bracket(chord(low, high), 0.0, 1.0), restarts + 1
        return self.problem.trace(self.flow.backend, *self.thread(marks)), restarts

    def shoot(self, s: float, y: State, tolerance: float = 0.0) -> float:
        """The miss. It is infinite where only its sign is known, and NaN where not even that is."""
        flow, foresee = self.flow, self.problem.foresee
        if (backend := flow.backend.loosened(tolerance)) is not flow.backend:
            flow = self.problem.flow(backend, scale=self.scale)
        s, y = flow.run(s, y, 1.0, None, foresee, self.horizon)
        if s == 1:
            return self.end_miss(y)
        # A shot that blew up shows by its last state which way it went.
        return (foresee and foresee(s, y)) or self.end_miss(y) * math.inf

    def end_miss(self, y: State) -> float:
        return self.problem.model.end.miss(y, self.problem.values)[0]

    def find_bracket(self, tolerance: float = 0.0) -> Bracket:
        """Step outwards, to both sides in turn, until two neighbouring shots miss differently."""
        centre = starting_state(self.problem).item(self.index) if self.problem.model.guess else 0.0
        low, high = self.problem.bracket() or (centre, centre + 1e-3 * (abs(centre) or 1))
        edges = [(x, self.shoot(0.0, self.start(x), tolerance)) for x in (low, high)]
        pair, step = edges, high - low
        for attempt in range(100):
            (low, low_miss), (high, high_miss) = sorted(pair, key=lambda edge: edge[0])
            if (low_miss <= 0 < high_miss) or (high_miss <= 0 < low_miss):
                self.rising = high_miss > 0
                return Bracket(self.start, low, high, low_miss, high_miss)
            side = attempt % 2
            x = edges[side][0] + (step if side else -step)
            pair = [edges[side], (x, self.shoot(0.0, self.start(x), tolerance))]
            edges[side], step = pair[1], step * math.sqrt(2)
        raise SolverError(
            f"found no bracket: no two shots with {self.problem.variables[self.index]} between"
            f" {edges[0][0]:.2g} and {edges[1][0]:.2g} miss on opposite sides"
        )

    def halve(self, s: float, bracket: Bracket, tolerance: float = 0.0) -> tuple[float, float]:
        """One step. Returns the root and slope that its three misses suggest, or NaN."""
        middle = (bracket.low + bracket.high) / 2
        miss = self.shoot(s, bracket.line(middle), tolerance)
        if s == 0:
            self.history.append(Trial(bracket.low, bracket.high, middle, 1 if miss > 0 else -1))
        estimate = bracket.root(miss)
        bracket.cut(middle, miss, self.rising)
        return estimate

    def approach(self, bracket: Bracket) -> tuple[float, float]:
        """Halve with loose shots until the misses are straight twice running, or it is closed."""
        width, root = self.ruler.width(*bracket.ends()), math.nan
        while width > CLOSED:
            tolerance = min(_SLACK * width * self.ruler.tolerance, _LOOSEST)
            previous, (root, slope) = root, self.halve(0.0, bracket, tolerance)
            if not math.isnan(root - previous):
                return root, slope
            width /= 2
        return math.nan, math.nan

    def polish(self, bracket: Bracket, root: float, slope: float) -> tuple[float, float]:
        """The secant method on exact shots, for as long as it gains and keeps to the bracket."""
        last, step, settled = math.inf, 0.0, _SETTLED * max(self.ruler.size)
        for _ in range(_SECANT_STEPS):
            if root not in bracket:
                break
            miss = self.shoot(0.0, self.start(root))
            if not abs(miss) < abs(last) / 2:
                return root, slope  # what is left is noise
            gain, slope = (miss / last, (miss - last) / step) if step else (1.0, slope)
            last, step = miss, -miss / slope
            root += step
            if abs(gain * step) * max(1, abs(slope)) <= settled:
                return root, slope
        return math.nan, math.nan

    def holds(self, bracket: Bracket) -> bool:
        """Whether exact shots agree with the loose ones that placed the ends."""
        low, high = (self.shoot(0.0, y) > 0 for y in bracket.ends())
        return high == self.rising != low

    def close(self, s: float, bracket: Bracket) -> None:
        """Halve the bracket until it is closed."""
        width = self.ruler.width(*bracket.ends())
        while width > CLOSED:
            self.halve(s, bracket)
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
                self.close(s, bracket)
                return
            step *= 2
        raise SolverError(f"lost the bracket at t = {self.flow.clock.time(s):.6g}")

    def carry(self, mark: Mark) -> Iterator[Mark]:
        """Take both ends forward until the bracket is open, in hops that each widen it little."""
        s, low, high, _ = mark
        while s < 1 and (s == mark.s or self.ruler.width(low, high) < OPEN):
            end = min(s + self.hop, 1.0)
            (reached, new_low), (also, new_high) = (self.flow.run(s, y, end) for y in (low, high))
            growth = math.dist(new_low, new_high) / math.dist(low, high)
            ruler = self.ruler.fitting(new_low, new_high)
            merging = ruler.width(new_low, new_high) < CLOSED / 4
            if merging and self.ruler.width(low, high) <= OPEN:
                # Ends that draw together would leave the chord with no direction.
                low, high = map(chord(low, high), _WIDER)
                yield Mark(s, low, high, _WIDER)
            elif merging or min(reached, also) < end or growth > 64:
                self.hop = (end - s) / 2
                if self.hop < 1e-13:
                    raise SolverError(f"lost the bracket at t = {self.flow.clock.time(s):.6g}")
            else:
                if growth < 4:
                    self.hop = min(1.5 * self.hop, 1 / 16)
                s, low, high, self.ruler = end, new_low, new_high, ruler
                yield Mark(s, low, high)

    def thread(self, marks: list[Mark]) -> tuple[Array, Array]:
        """The solution's state at each mark, from the root on the last chord backwards."""
        below, above = self.end_miss(marks[-1].low), self.end_miss(marks[-1].high)
        share = below / (below - above) if below != above else 0.5
        states: dict[float, State] = {}
        for s, low, high, (first, last) in reversed(marks):
            states.setdefault(s, chord(low, high)(share))
            share = first + share * (last - first)
        states[0.0] = self.start(states[0.0][self.index])
        nodes = sorted(states.keys() - {1.0})
        return np.array(nodes), np.array([states[s] for s in nodes])
