"""The minima of the direct method: found on a few cells, and then refined."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import cycle

import numpy as np

from hamiltonian import Problem, SolverError, deadline
from hamiltonian.arrays import Array
from shooting.methods.direct.ipopt import DirectError
from shooting.methods.direct.program import SLACK, Program, program_of
from shooting.methods.direct.rough import Rough, middles
from shooting.methods.direct.starts import Starts

COARSE = 20  # cells; enough to tell minima apart, and a solve then takes some 20 ms
CELLS = (60, 180, 540)  # on which arcs are read, each if the one before fails
_STEPS = 100  # of IPOPT from one start; few that take longer succeed
_MOST_STARTS = 12  # with no minimum found
# Of an unknown interval. One that is too short is infeasible, and a longer may hold a cheaper path.
_STRETCHES = (8, 1, 1, 3, 1.5, 1, 1, 1 / 2)
_LENGTHS = (3, 10, 1 / 3)  # likewise, of the guess, for as long as nothing is found
_ARRIVALS = 4  # for each minimum: where there are several, there are likely to be more
# Steps times a cell's variables, for the search after the first minimum: about a second's worth.
_WORK = 4000
_SAME = 0.1  # of each state's size, within which two coarse paths are one minimum
_EVEN = 0.4  # the share of the cells that is spread evenly
_MOST_MOVES = 6


@deadline.doing("solving directly")
def minima(problem: Problem, arrivals_each: int = _ARRIVALS) -> list[Rough]:
    """The cheapest first. The search ends once so many starts have led to each, on average."""
    program = program_of(problem, COARSE, warm=False)
    starts, found, failures = Starts(problem, program), list[Rough](), Counter[str]()
    is_convex, work, arrivals = program.functions.is_convex(problem.values), 0, 0
    for number, start in enumerate(_starts(starts, found)):
        try:
            path = _descended(problem, program, start)
        except DirectError as error:
            failures[str(error)] += 1
            work += error.steps * program.width * bool(found)
        else:
            work, arrivals = work + path.steps * program.width * bool(found), arrivals + 1
            twins = [other for other in found if _alike(path, other)]
            found[:] = [other for other in found if other not in twins]
            found.append(min([path, *twins], key=lambda each: each.cost))
        if found and (is_convex or work > _WORK * len(found) ** 0.5):
            break
        if arrivals >= arrivals_each * len(found) > 0:
            break
        if not found and number + 1 >= (2 if is_convex else _MOST_STARTS):
            raise SolverError(f"from {number + 1} starts, {failures.most_common(1)[0][0]}")
    return sorted(found, key=lambda each: each.cost)


@deadline.doing("solving directly")
def refined(problem: Problem, path: Rough, count: int, slack: float = SLACK) -> Rough:
    """The same minimum on more cells, which are moved until they suit it."""
    program = program_of(problem, count, warm=True)
    for _ in range(_MOST_MOVES):
        path = program.solved(problem, path.on(_suiting(path, count)), 3 * _STEPS, slack)
        if _monitor(path).max() * count < 10:
            break
    return path


def _starts(starts: Starts, found: list[Rough]) -> Iterator[Rough]:
    """First any that leads to a minimum. Then promising ones and plain ones, of several lengths."""

    def feasible() -> Iterator[Rough]:
        yield starts.guessed()
        for generations, stretch in enumerate(cycle(_LENGTHS), start=2):
            yield starts.straight((bred := starts.bred(generations)).controls)
            yield bred
            yield starts.guessed(stretch)

    attempts = feasible()
    while not found:
        yield next(attempts)
    for k, stretch in enumerate(cycle(_STRETCHES)):
        best = min(found, key=lambda each: each.cost)
        if k % 4 == 1:
            yield starts.bred(2)
        elif k % 4 == 2:
            yield starts.straight(starts.scattered(best.unknowns, stretch).controls)
        else:
            yield starts.scattered(best.unknowns, stretch) if k else starts.opposed(best, stretch)


def _descended(problem: Problem, program: Program, start: Rough) -> Rough:
    """The nearest minimum, or a cheaper one that the maximum condition points to."""
    path = program.solved(problem, start, _STEPS)
    with suppress(DirectError):
        while program.m and (start := program.steered(problem, path)):
            other = program.solved(problem, start, _STEPS)
            if not other.cost < path.cost - 1e-6 * path.cost_size:
                break
            path = replace(other, steps=path.steps + other.steps)
    return path


def _alike(one: Rough, other: Rough) -> bool:
    size = np.abs(one.states).max(axis=0)
    is_near = (np.abs(one.states - other.states) <= _SAME * size).all()
    is_near &= np.allclose(one.unknowns, other.unknowns, rtol=_SAME)
    return bool(is_near or abs(one.cost - other.cost) < 1e-7 * one.cost_size)


def _suiting(path: Rough, count: int) -> Array:
    """Edges between which the monitor function is spread evenly."""
    return np.interp(
        np.linspace(0, 1, count + 1), np.append(0, _monitor(path).cumsum()), path.edges
    )


def _monitor(path: Rough) -> Array:
    """Each cell's share: for its width, and for how far the path bends there, which goes as h²."""
    widths, size = (
        np.diff(path.edges),
        np.ptp(path.states, axis=0) + 1e-9 * np.abs(path.states).max(axis=0) + 1e-300,
    )
    nodes = path.states[::3] / size
    chords = np.diff(nodes, axis=0)
    sag = np.abs(path.states_at(middles(path.edges)) / size - nodes[:-1] - chords / 2).max(axis=1)
    turns = np.pad(np.abs(np.diff(chords / widths[:, None], axis=0)).max(axis=1), 1, "edge")
    bends = np.sqrt(8 * sag + widths * (turns[1:] + turns[:-1]) / 2) + 1e-9 * widths
    shares = _EVEN * widths + (1 - _EVEN) * bends / bends.sum()
    return shares / shares.sum()
