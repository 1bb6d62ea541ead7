"""The ways to get collocation going, from the cheapest to the most patient."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from hamiltonian import InputError, InputWarning, Problem, SolverError
from hamiltonian.arrays import Array
from hamiltonian.equations.modes import OPEN, Mode, Modes, modes_of
from hamiltonian.integration.trajectory import sizes
from hamiltonian.symbolic.calculus import TIME
from shooting.methods.collocation import arcs
from shooting.methods.collocation.eigen import is_eigenproblem, lopsided, nearest_mode
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.meshing import (
    errors,
    fading_rates,
    fixed_marks,
    graded,
    spread,
    with_marks,
)
from shooting.methods.collocation.path import Mesh, Path
from shooting.methods.collocation.settle import (
    COLD,
    PATIENT,
    Care,
    Settled,
    element_errors,
    given_values,
    settle,
    settle_near,
)
from shooting.methods.collocation.trajectory import Collocated
from shooting.methods.collocation.valley import slid
from shooting.methods.collocation.verify import verified
from shooting.methods.continuation import continued, routes
from shooting.methods.guess import (
    Guess,
    along,
    first_guesses,
    flown,
    profile,
    scattered_guesses,
    starting_state,
)
from shooting.solution import Attempt, Solution
from shooting.verification import TOLERANCE

_FIRST_MARKS = np.linspace(0, 1, 5)
_FIT = 1e-3  # the error to which a guess is drawn
_ALONG_A_FLIGHT = PATIENT._replace(elements=20_000, coarsens=False)
_MAX_FACTOR = 100  # by which one step may change a parameter; the mesh is graded for it beforehand


def from_solution(earlier: Solution, problem: Problem) -> Attempt:
    def run() -> Solution:
        start = station_at(earlier, problem)
        end = continued(start, start.problem, problem, settle_near, _MAX_FACTOR, faithful=True)
        return verified(end)

    return "collocation from the earlier solution", run


def station_at(earlier: Solution, problem: Problem) -> Settled:
    """An earlier solution, as a place from which to continue to a problem."""
    path = earlier.trajectory
    if isinstance(path, Collocated) and path.coarse.mesh.modes is modes_of(problem.model):
        linear = Linearised(path.coarse)
        estimates = element_errors(path.coarse, linear, final=False)[0]
        return Settled(earlier.problem, path.coarse, linear, estimates, 0)
    # A limit, or another model, is a guess and no place to start from.
    same = earlier.problem.model.unguessed == problem.model.unguessed
    origin = earlier.problem if same and earlier.problem.growth() != np.inf else problem
    return opening(origin, along(path), PATIENT)


def from_cold(problem: Problem) -> Iterator[Attempt]:
    """Whoever guesses a shape wants no state of rest, so that is kept for the last."""
    at_rest: list[Solution] = []

    def moving(run: Callable[[], Solution]) -> Solution:
        path = (solution := run()).trajectory
        if (
            _is_shaped(problem)
            and (np.ptp(path.states(path.mesh), axis=1) < TOLERANCE * path.size).all()
        ):
            at_rest.append(solution)
            raise SolverError("it fell to a state of rest")
        return solution

    yield from ((label, partial(moving, run)) for label, run in _ways(problem))
    if at_rest:
        note = "the guess led to no solution but a state of rest; improve it, if you want another"
        warnings.warn(note, InputWarning, stacklevel=2)
        yield "collocation", lambda: at_rest[0]


def _is_shaped(problem: Problem) -> bool:
    return any(formula.has(TIME) for _, formula in problem.model.guess)


def _ways(problem: Problem) -> Iterator[Attempt]:
    def direct(guess: Guess, care: Care) -> Solution:
        return verified(opening(problem, guess, care))

    def by_route(easier: Problem, target: Problem) -> Solution:
        end = continued(_first_station(easier), easier, target, settle_near, _MAX_FACTOR)
        if target is not problem:
            path = replace(end.path, values=given_values(problem))
            end = settle(problem, arcs.read(path, modes_of(problem.model)), COLD)
        return verified(end)

    def stiffness() -> float:
        return fading_rates(fitted(problem, profile(problem), modes_of(problem.model, True))).max()

    if problem.model.is_initial_value:
        start = starting_state(problem)
        yield "collocation", lambda: direct(flown(problem, start, 1e-10), _ALONG_A_FLIGHT)
        return
    guessed = bool(problem.model.guess)
    source, care = ("the guess", PATIENT) if guessed else ("a cold start", COLD)
    by_mode = "collocation from the nearest mode", partial(_from_mode, problem)
    if eigen := is_eigenproblem(problem.model) and not _is_shaped(problem):
        yield by_mode
    for guess in first_guesses(problem):
        yield f"collocation from {source}", partial(direct, guess, care)
    by_valley = "collocation along a valley", lambda: verified(_through_valley(problem))
    if _is_shaped(problem):
        yield by_valley
    if problem.unknowns and not eigen:
        yield by_mode
    for origin, easier, target in routes(problem, stiffness):
        yield f"collocation continued from {origin}", partial(by_route, easier, target)
    if not _is_shaped(problem):
        yield by_valley
    for rescaled in _other_sizes(problem):
        yield "collocation from other sizes of the unknowns", partial(_from_profile, rescaled)
    if not guessed:
        for guess in chain([profile(problem)], scattered_guesses(problem)):
            yield "collocation from other starts", partial(direct, guess, PATIENT)


def opening(problem: Problem, guess: Guess, care: Care) -> Settled:
    """Solve from a guess. Kinks are first left inside the elements, to learn the order of arcs."""
    modes = rough = modes_of(problem.model)
    if any(g.has(*modes.variables) for g in modes.surfaces):
        rough = modes_of(problem.model, rough=True)
    path = fitted(problem, guess, rough)
    if rough is not modes:
        with suppress(SolverError):
            path = settle(problem, path, care._replace(tolerance=10 * care.tolerance)).path
        path = arcs.read(path, modes)
    return settle(problem, path, care)


def fitted(problem: Problem, guess: Guess, modes: Modes) -> Path:
    """A path that resolves a guess, and any layer that may form on it."""
    unknowns, edges = np.array([list(problem.unknowns.values())]), np.array([[0.0, 1.0]])
    order, marks = (Mode((OPEN,) * len(modes.surfaces)),), with_marks(_FIRST_MARKS, guess.nodes)

    def on(marks: Array) -> Path:
        mesh = Mesh(modes, order, marks)
        return Path.along(
            lambda s: guess.states(s).T[None], mesh, given_values(problem), unknowns, edges
        )

    path = on(marks)
    for _ in range(4):
        size = sizes(np.abs(path.stages[0]).max(axis=0))
        excess = errors(path.y, path.rises, size[None])[0] / _FIT
        if excess.max() <= 1:
            break
        path = on(marks := spread(marks, excess, edges[0], coarsest=1))
    marks = with_marks(fixed_marks(path, problem.knots()), marks)
    if modes.surfaces:
        return arcs.read(on(marks), modes)
    finer = graded(path, marks)
    return path if len(finer) == len(path.mesh.marks) else on(finer)


def _through_valley(problem: Problem) -> Settled:
    modes = modes_of(problem.model)
    path = slid(problem, fitted(problem, profile(problem), modes_of(problem.model, rough=True)))
    return settle(problem, arcs.read(path, modes), PATIENT._replace(tolerance=1e-6))


def _from_mode(problem: Problem) -> Solution:
    line = profile(problem)
    guess = line._replace(states=partial(lopsided, count=len(problem.variables)))
    path = nearest_mode(problem, fitted(problem, guess, modes_of(problem.model, rough=True)))
    return verified(settle(problem, arcs.read(path, modes_of(problem.model)), PATIENT))


def _other_sizes(problem: Problem) -> Iterator[Problem]:
    """An unknown end that is guessed too near or too far can draw the interval to nothing.

    Other unknowns are rescaled only if no end is unknown.
    """
    ends = {str(s) for edge in problem.model.interval for s in edge.free_symbols}
    guesses = {k: value for k, value in problem.unknowns.items() if k in ends} or problem.unknowns
    for factor in (2, 0.5, 4, 10, 0.1) if guesses else ():
        with suppress(InputError):
            yield problem.replace(**{name: factor * value for name, value in guesses.items()})


def _from_profile(problem: Problem) -> Solution:
    return verified(opening(problem, profile(problem), PATIENT))


def _first_station(problem: Problem) -> Settled:
    scattered = () if problem.model.guess else islice(scattered_guesses(problem), 4)
    failures = []
    for guess in chain(first_guesses(problem), scattered):
        try:
            return opening(problem, guess, PATIENT._replace(elements=COLD.elements))
        except SolverError as error:
            failures.append(error)
    raise SolverError(f"it could not begin ({failures[0]})")
