"""The swimmer's closed forms, as solvers ask for them: a trajectory, a table, the rates in ε."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.swimmer.exact.course import Course, Points, time
from hamiltonian.swimmer.exact.limit import limit_course
from hamiltonian.swimmer.exact.stroke import Stroke
from hamiltonian.swimmer.exact.switches import regularised_course
from hamiltonian.swimmer.exact.trajectory import ARCS, ExactTrajectory
from hamiltonian.swimmer.optimum import optimal_start
from hamiltonian.swimmer.parameters import ALPHA, EPSILON, X0, within

# The name of each order of arcs, by the bits of the arcs that are present.
_ORDERS = np.array(
    ["-".join(arc for i, arc in enumerate(ARCS) if bits >> i & 1) for bits in range(16)], object
)

_DIFFERENTIATED = ("q0", "x0", "t1", "t2", "cost")
_STEP = 1e-40  # of a complex step


def totals(alpha: Any, effort: Any, spread: Any, penalty: Any) -> dict[str, Any]:
    """F_ε, V and W from ∫ b|v| dt, ∫ p² dt and ½ ε ∫ b v² dt, at the optimal diffusivity."""
    return {
        "cost": effort + spread + penalty,
        "inaccuracy": effort / 2 + spread,
        "work": effort / (2 * alpha),
    }


@np.errstate(all="ignore")
def trajectory(problem: Any) -> ExactTrajectory:
    course = _course_of(problem)
    numbers = totals(problem.alpha, *_integrals(course)[:3])
    return ExactTrajectory(course, {name: value.item() for name, value in numbers.items()})


@np.errstate(all="ignore")
def table(points: Mapping[str, Array], derivatives: bool) -> dict[str, Array]:
    """A scan's columns. Points outside the parameters' ranges are left NaN."""
    alpha, epsilon = (np.asarray(points[name], dtype=float) for name in ("alpha", "epsilon"))
    optimal, free = points["x0"] == "optimal", points["x0"] == "free"
    x0 = np.where(optimal | free, 0.0, points["x0"].astype(object)).astype(float)
    valid = within(alpha, ALPHA) & within(x0, X0)

    columns: dict[str, Array] = {}
    for which in (valid & within(epsilon, EPSILON), valid & (epsilon == 0)):
        if columns and not which.any():
            continue
        given = {"alpha": alpha[which], "epsilon": epsilon[which], "x0": x0[which]}
        for name, values in _rows(given, optimal[which], free[which], derivatives).items():
            blank = "" if values.dtype == object else np.nan
            columns.setdefault(name, np.full(len(alpha), blank, values.dtype))[which] = values
    return columns


@np.errstate(all="ignore")
def rates(problem: Any) -> dict[str, tuple[float, float | None]]:
    """The leading terms, from the layers of width √(εb/2) at the ends of the swim arc."""
    course = _course_of(problem.replace(epsilon=0))
    if course.jump.any() or course.opens.any() or not course.swims.any():
        return {}
    head, tail = course.swim.head, course.swim.tail
    width1, width2 = math.sqrt(head.q.item() / 2), math.sqrt(tail.q.item() / 2)
    speed1, speed2 = (
        (head.thrust / (2 - 2 * course.s1)).item(),
        (tail.thrust / (2 - 2 * course.s2)).item(),
    )
    # Scaled by v·width, the error is e^−x + x − 1 before the limit's switch and e^−x after it.
    squared = (speed1**2 * width1**3 + speed2**2 * width2**3) * (5 / 6 - 2 / math.e)
    return {
        "max_error": (0.5, max(speed1 * width1, speed2 * width2) / math.e),
        "l2_error": (0.75, math.sqrt(squared)),
        "t1": (0.5, -width1),
        "t2": (0.5, width2),
        "cost": (1.0, course.integrals()[2].item()),
        "x0" if problem.x0 == "free" else "q0": (1.0, None),
    }


@np.errstate(all="ignore")
def log_amplification(problem: Any) -> float:
    """ln ∂q(1)/∂q(0), or ln ∂q(1)/∂x0 where x0 is free."""
    course = _course_of(problem)
    t0, t1, t2 = time(np.concatenate([course.s0, course.s1, course.s2]))
    change, total = np.eye(2)[int(problem.x0 == "free")], 0.0
    arcs = ((course.reverse, course.reverses, t1 - t0), (course.swim, course.swims, 1 - t2))
    for stroke, present, drift in arcs:
        if present.any():
            if not isinstance(stroke, Stroke):
                return math.inf
            matrix, growth = stroke.transfer()
            change, total = matrix @ change, total + growth
        change[0] += 2 * drift * change[1]
    return total + math.log(change[0])


def _course_of(problem: Any) -> Course:
    alpha, epsilon, x0 = np.array(problem.values)[:, None]
    return _course(alpha, epsilon, x0, np.array([problem.x0 == "free"]))


def _course(alpha: Array, epsilon: Array, x0: Array, free: Array) -> Course:
    """The courses of points that either all have ε = 0 or all do not."""
    points = Points(np.sqrt(8 * alpha), epsilon, x0, free)
    return regularised_course(points) if epsilon.real.any() else limit_course(points)


def _integrals(course: Course) -> tuple[Array, ...]:
    """The three parts of the cost, then ∂F/∂ε."""
    effort, spread, slope = course.integrals()
    epsilon = course.points.epsilon
    return effort, spread, np.where(epsilon == 0, 0, epsilon * slope), slope


def _rows(
    given: Mapping[str, Array], optimal: Array, free: Array, derivatives: bool
) -> dict[str, Array]:
    def solved(varied: str = "", step: Any = 0.0) -> tuple[Course, dict[str, Array], Array]:
        alpha, epsilon, x0 = (v + step * (name == varied) for name, v in given.items())
        course = _course(alpha, epsilon, x0 + np.where(optimal, optimal_start(alpha), 0), free)
        *parts, by_epsilon = _integrals(course)
        t1, t2 = np.where(course.swims, time(np.array([course.s1, course.s2])), np.nan)
        numbers = {"q0": course.q0, "x0": course.x0, "t1": t1, "t2": t2}
        return course, numbers | totals(alpha, *parts), by_epsilon

    course, rows, cost_by_epsilon = solved()
    edges = np.array([0 * course.s0, course.s0, course.s1, course.s2, 1 + 0 * course.s0])
    rows["arcs"] = _ORDERS[2 ** np.arange(4) @ (np.diff(edges, axis=0) > 0)]
    rows["residual"] = course.gap()
    for name, values in given.items() if derivatives else ():
        # x0 is no parameter where it is free, and at ε = 0 the switches move as √ε.
        defined = {"alpha": True, "epsilon": values != 0, "x0": ~free}[name]
        stepped = solved(name, 1j * _STEP)[1]
        for quantity in _DIFFERENTIATED:
            slope = stepped[quantity].imag / _STEP
            rows[f"d{quantity}_d{name}"] = np.where(
                defined & ~np.isnan(rows[quantity]), slope, np.nan
            )
    if derivatives:
        rows["dcost_depsilon"] = cost_by_epsilon
    return rows
