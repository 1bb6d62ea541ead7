"""Following a solution from one set of parameter values to another."""

import math

import numpy as np

from hamiltonian import InputError, Problem, SolverError
from hamiltonian.deadline import OutOfTime
from hamiltonian.integration.backends.base import Backend
from shooting.methods.guess import along
from shooting.methods.multiple.roots import LAST_STEP, PASSING, Root, newton

# No step changes a parameter by more than this factor.
_MAX_FACTOR = 10
_MIN_STEP = 1e-5  # of the whole way
_MAX_STEPS = 300
_PROBES = np.linspace(0, 1, 17)


class FoldError(SolverError):
    """The branch of solutions turns back before it reaches the parameters asked for."""


def follow(origin: Root, target: Problem, backend: Backend) -> Root:
    """Step from a solved problem to the target, lengthening easy steps and halving failed ones."""
    ways = {
        name: (first, last)
        for name, last in target.parameters.items()
        if (first := origin.problem.parameters.get(name, last)) != last
        and not (isinstance(first, str) or isinstance(last, str))
    }
    if not ways:
        return newton(target, backend, along(origin.path))
    e_folds = max((abs(math.log(b / a)) for a, b in ways.values() if a * b > 0), default=0)
    step = 1 / max(1, math.ceil(e_folds / math.log(_MAX_FACTOR) - 1e-9))
    longest, done, last = step, 0.0, origin
    speeds: list[tuple[float, float]] = []  # each step's length, and the solution's speed

    for _ in range(_MAX_STEPS):
        arrives = done + 1.001 * step >= 1
        share = 1.0 if arrives else done + step
        try:
            values = {name: _between(*way, share) for name, way in ways.items()}
            problem, effort = (
                (target, LAST_STEP) if arrives else (target.replace(**values), PASSING)
            )
            # The last path is the guess as it stands. A secant does worse on layers that move.
            root = newton(problem, backend, along(last.path), effort)
        except OutOfTime:
            raise OutOfTime(f", having reached {_where(last, ways)}") from None
        except (SolverError, InputError) as error:
            step = (share - done) / 2
            if step < _MIN_STEP:
                raise _stalled(_where(last, ways), speeds, error) from None
            continue
        if arrives:
            return root
        moved = np.abs(root.path.states(_PROBES) - last.path.states(_PROBES)).T / root.path.size
        speeds.append((step, moved.max() / step))
        done, last = share, root
        step = min(longest, step * (2 if root.steps <= 4 else 1.3 if root.steps <= 7 else 1))
    raise SolverError(f"it had only reached {_where(last, ways)} after {_MAX_STEPS} steps")


def _between(first: float, last: float, share: float) -> float:
    return first * (last / first) ** share if first * last > 0 else first + (last - first) * share


def _where(root: Root, names: dict[str, tuple[float, float]]) -> str:
    return ", ".join(f"{name} = {root.problem.parameters[name]:.5g}" for name in names)


def _stalled(where: str, speeds: list[tuple[float, float]], cause: Exception) -> SolverError:
    # At a fold the solution stays bounded, and its slope grows as the steps shrink.
    if speeds:
        step, speed = speeds[-1]
        earlier = [before for longer, before in speeds if longer >= 64 * step]
        if earlier and speed > 3 * earlier[-1] and speed * step < 0.02:
            return FoldError(f"the branch ends in a fold at {where}, and has no solution past it")
    return SolverError(f"it stalled at {where} ({cause})")
