"""First extremals of a smoothed control problem, with no guess.

Any shot solves the problem whose targets are where it lands. So fire one, and move them home.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import cycle

import numpy as np

from hamiltonian import InputError, Problem
from hamiltonian.arrays import Array
from hamiltonian.equations.modes import modes_of
from shooting.methods.collocation import arcs
from shooting.methods.collocation.attempts import fitted, opening
from shooting.methods.collocation.linearised import misses_of
from shooting.methods.collocation.settle import COLD, PASSING, PATIENT, Settled, remeshed, settle
from shooting.methods.continuation import march
from shooting.methods.guess import Guess, flown, profile, starting_state

# Smoothings to start from. A switching function's scale is not known beforehand.
_EPSILONS = (1, 1, 0.1, 1, 10, 0.1, 1, 100, 0.01, 1, 1e3, 1e-3)
_SHORTEST_STRIDE = 1 / 200  # a way that needs shorter ones is not worth following
_HOMING = PASSING._replace(elements=120, rounds=4)

Start = Callable[[], Settled]


def starts(problem: Problem) -> Iterator[Start]:
    """Ever more ways to a smoothed extremal: from the user's guess, then from seeded shots."""
    model, random = problem.smoothed(1.0).model, np.random.default_rng(0)
    assert model.derivation
    n = len(model.variables) // 2
    unset = [y not in model.start.fixed and y not in dict(model.guess) for y in model.variables]
    for count, epsilon in enumerate(cycle(_EPSILONS)):
        # An unknown time that is too short has no solution, so try several.
        stretch = 10 ** (min(count / 4, 1.5) * random.uniform(-1, 1))
        smooth = _stretched(problem, stretch).smoothed(epsilon)
        state, scatter = starting_state(smooth), random.normal(size=2 * n) * unset
        state[:n] += scatter[:n] * (count > 1)
        state[n:] += scatter[n:] * epsilon * 10 ** random.uniform(-2, 0.5)
        if count < 3 and (model.guess or model.derivation.open_loop):
            yield partial(_from_guess, smooth, state)
        yield partial(_homed, smooth, state)


def _stretched(problem: Problem, factor: float) -> Problem:
    """With an unknown end moved so that the interval is longer by a factor, if it may be."""
    start, end = problem.interval
    for name, value in problem.unknowns.items():
        if str(problem.model.interval[1]) == name:
            with suppress(InputError):
                return problem.replace(**{name: value + (factor - 1) * (end - start)})
    return problem


def _from_guess(problem: Problem, state: Array) -> Settled:
    """Along the guessed states. The others follow the guessed controls, or keep their start."""
    model, guess = problem.model, profile(problem)
    assert model.derivation
    given = np.array([y in dict(model.guess) for y in model.variables])[:, None]
    if model.derivation.open_loop:
        steered = replace(model, equations=model.derivation.open_loop, limit=None)
        rest = flown(Problem(steered, {**problem.parameters, **problem.unknowns}), state).states
    else:
        costates = state * (np.arange(len(state)) >= len(state) // 2)

        def rest(s: Array) -> Array:
            return guess.states(s) + costates[:, None]

    return opening(
        problem, Guess(lambda s: np.where(given, guess.states(s), rest(s)), guess.mesh), PATIENT
    )


def _homed(problem: Problem, state: Array) -> Settled:
    path = fitted(problem, flown(problem, state, 1e-4), modes_of(problem.model, rough=True))
    landing = misses_of(path)

    def advance(last: Settled, share: float) -> Settled:
        moved = remeshed(problem, last.path, last.errors / _HOMING.tolerance)
        return settle(problem, replace(moved, targets=(1 - share) * landing), _HOMING)

    first = settle(problem, replace(path, targets=landing), COLD)
    home = march(
        first,
        advance,
        lambda share: f"{share:.0%} of the way to the targets",
        shortest=_SHORTEST_STRIDE,
    )
    return settle(
        problem, arcs.read(replace(home.path, targets=0.0), modes_of(problem.model)), COLD
    )
