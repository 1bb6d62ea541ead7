"""The part of OrdinaryDiffEq 7 that a shooting code needs. Anything else is an AttributeError."""

import inspect
import os
import shutil
import sys
from types import SimpleNamespace

import numpy as np
from scipy.integrate import DOP853, OdeSolution
from scipy.optimize import brentq

if not shutil.which("julia"):
    raise AssertionError("the real import would now offer to download Julia")
if not (os.environ.get("PYTHON_JULIACALL_EXE") and os.environ.get("PYTHON_JULIACALL_PROJECT")):
    raise AssertionError("the real import would now run the resolver, which downloads")
print("[juliapkg] the real import logs to standard output")


class JuliaError(Exception):
    pass


class _Vector:
    """It can be indexed and unpacked, has no arithmetic, and is a buffer that is used again."""

    __array_ufunc__ = None

    def __init__(self, values):
        self._values = values

    def __len__(self):
        return len(self._values)

    def __getitem__(self, index):
        return self._values[index]

    def __setitem__(self, index, value):
        if type(value) not in (float, int):
            raise JuliaError(f"cannot convert {type(value).__name__} to Float64")
        self._values[index] = value

    def spoil(self):
        self._values[:] = [np.nan] * len(self)


class _ReturnCode:
    """Always truthy, and equal to no string."""

    def __init__(self, name):
        self._name = name

    def __str__(self):
        return self._name


class _States:
    def __init__(self, columns):
        self._columns = columns


def stack(states):
    return np.array(states._columns)


class Vern9:
    pass


def _terminate(integrator):
    integrator.terminated = True


SciMLBase = SimpleNamespace(terminate_b=_terminate)
VERSION = 7


def seval(text):
    if text != "pkgversion(OrdinaryDiffEq).major":
        raise JuliaError("the stand-in evaluates nothing else")
    return VERSION


class _Silence:
    pass


SciMLLogging = SimpleNamespace(**{"None": _Silence})


class DEVerbosity:
    def __init__(self, preset, /):
        if not isinstance(preset, _Silence):
            raise JuliaError("the preset must be an instance")


class ODEProblem:
    def __init__(self, f, u0, tspan, p=None, /):
        if len(inspect.getfullargspec(f).args) != 4 or not inspect.isfunction(f):
            raise JuliaError("the function must be a plain closure with four parameters")
        if type(u0) is not list or any(type(x) is not float for x in u0):
            raise JuliaError("u0 must be a list of floats")
        if type(tspan) is not tuple or [type(x) for x in tspan] != [float, float]:
            raise JuliaError("tspan must be a tuple of two floats")
        self.f, self.u0, self.tspan, self.p = f, u0, tspan, p


class ContinuousCallback:
    def __init__(self, condition, up, down, /, *, save_positions=(True, True), interp_points=10):
        self.condition, self.handlers = condition, {True: up, False: down}
        self.copies, self.points = sum(save_positions), interp_points

    def value(self, state, t):
        vector = _Vector(state(t).tolist())
        value = self.condition(vector, float(t), None)
        vector.spoil()
        if type(value) is not float:
            raise JuliaError("a condition must return a float")
        return value

    def find(self, state, start, end):
        """It is blind for a step that starts on zero, and between its sample points."""
        side = np.sign(self.value(state, start))
        if side == 0 or self.handlers[bool(side < 0)] is None:
            return None
        for t in np.linspace(start, end, self.points)[1:]:
            if side * self.value(state, t) <= 0:
                root = brentq(lambda x: self.value(state, x), start, t, xtol=1e-300, disp=False)
                return max(start, np.nextafter(root, start)), self.handlers[bool(side < 0)]
        return None


class CallbackSet:
    def __init__(self, *callbacks):
        self.callbacks = callbacks


class _Solution:
    """It has no length and no items, and extrapolates without a word."""

    def __init__(self, times, states, interpolants, code):
        self.t, self.u, self.retcode = times, _States(np.transpose(states)), _ReturnCode(code)
        self._interpolants = interpolants

    def __call__(self, times):
        if not (isinstance(times, np.ndarray) and times.dtype == float):
            raise JuliaError("times must be an array of floats")
        edges = [self._interpolants[0].t_old, *(piece.t for piece in self._interpolants)]
        return SimpleNamespace(u=_States(OdeSolution(edges, self._interpolants)(times)))


def solve(problem, algorithm, /, *, verbose=None, **options):
    """Unknown keywords, such as rtol, are errors. A failure logs a warning and returns normally."""
    if not isinstance(algorithm, Vern9):
        raise JuliaError("the algorithm must be an instance")
    if verbose is not None and isinstance(verbose, bool) != (VERSION < 7):
        raise JuliaError("verbose is a boolean up to version 6, and a DEVerbosity from 7")
    solution = _solve(problem, **options)
    if str(solution.retcode) not in ("Success", "Terminated") and verbose in (None, True):
        print(f"┌ Warning: {solution.retcode}. Aborting.", file=sys.stderr)
    return solution


def _solve(problem, *, reltol=1e-3, abstol=1e-6, dtmax=np.inf, maxiters=10**6, callback=None):
    def field(t, y):
        du, u = _Vector([np.nan] * len(y)), _Vector(y.tolist())
        problem.f(du, u, problem.p, float(t))
        u.spoil()
        return np.array(du._values)

    (start, end), y = problem.tspan, np.array(problem.u0)
    times, states, interpolants = [start], [y], []
    if not np.isfinite(field(start, y)).all():
        return _Solution(times, states, interpolants, "DtNaN")
    solver = DOP853(field, start, y, end, rtol=reltol, atol=abstol, max_step=dtmax)
    for _ in range(maxiters):
        if solver.step():
            return _Solution(times, states, interpolants, "Unstable")
        state = solver.dense_output()
        interpolants.append(state)
        found = [
            (c.find(state, solver.t_old, solver.t), c) for c in getattr(callback, "callbacks", ())
        ]
        if events := [(*event, c.copies) for event, c in found if event]:
            t, handler, copies = min(events, key=lambda event: event[0])
            integrator = SimpleNamespace(terminated=False)
            handler(integrator)
            assert integrator.terminated, "the stand-in has terminal events only"
            return _Solution(
                times + [t] * copies, states + [state(t)] * copies, interpolants, "Terminated"
            )
        times.append(solver.t)
        states.append(solver.y)
        if solver.status == "finished":
            return _Solution(times, states, interpolants, "Success")
    return _Solution(times, states, interpolants, "MaxIters")
