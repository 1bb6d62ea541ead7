"""A time limit that holds wherever the time goes, in any thread and on every platform.

Our own loops call `check`. SymPy's cannot, so a watchdog raises OutOfTime in a thread that
overruns, much as Ctrl-C would.
"""

import ctypes
import math
import os
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from types import FrameType
from typing import TypeVar

from hamiltonian.arrays import finite
from hamiltonian.errors import InputError, SolverError

Result = TypeVar("Result")

_TICK = 0.05  # seconds between the watchdog's rounds
# How long it leaves a thread to notice by itself, or to unwind, before it raises (again).
_GRACE = 0.2

# Cut short, these would leave a module half imported, a lock held or a setting changed.
_DELICATE = frozenset({"_find_and_load", "__enter__", "__exit__", "__del__"})

_ABANDONABLE = "abandonable"


class OutOfTime(BaseException):
    """Its text is a clause to follow "stopped at the time limit of 3 s".

    Not an Exception, so that no retry or library catches it on its way to whoever set the limit.
    """

    def __init__(self, clause: str | None = None) -> None:
        if clause is None:
            timer = _timers.get(threading.get_ident())
            clause = timer.account() if timer else ""
        super().__init__(clause)


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """Raise OutOfTime in this block after so long, or when an enclosing limit ends."""
    thread = threading.get_ident()
    outermost = thread not in _timers
    timer = _Timer() if outermost else _timers[thread]
    before = timer.end
    try:
        timer.end = min(before, time.monotonic() + seconds)
        if outermost:
            _timers[thread] = timer
            _watchdog.wake()
        yield
    finally:
        timer.end = before
        if outermost:
            del _timers[thread]
            timer.callers.clear()


@contextmanager
def enforced(seconds: float) -> Iterator[None]:
    """A user's limit, whose end is a SolverError."""
    if not finite("the time limit", seconds) > 0:
        raise InputError(f"the time limit must be a positive number of seconds; got {seconds}")
    try:
        with within(seconds):
            yield
    except OutOfTime as late:
        raise SolverError(
            f"stopped at the time limit of {seconds:g} s{late}. Raise the time limit."
        ) from None


def remaining() -> float:
    """The seconds that are left: never negative, and infinite where there is no limit."""
    timer = _timers.get(threading.get_ident())
    return max(timer.end - time.monotonic(), 0.0) if timer else math.inf


def check() -> None:
    timer = _timers.get(threading.get_ident())
    if timer and (now := time.monotonic()) >= timer.end:
        timer.raised = now
        raise OutOfTime


@contextmanager
def doing(phase: str) -> Iterator[None]:
    """Name what a block or a function does, such as "compiling the equations", for OutOfTime."""
    timer = _timers.get(threading.get_ident())
    before = timer.switch(phase) if timer else ""
    try:
        yield
    finally:
        if timer:
            timer.switch(before)


def abandonable(native: Callable[[], Result]) -> Result:
    """Call native code that cannot be interrupted, in a thread that can be left to finish alone."""
    executor = ThreadPoolExecutor(1, _ABANDONABLE)
    future = executor.submit(native)
    executor.shutdown(wait=False)
    while not wait([future], _TICK).done:
        check()
    return future.result()


def has_abandoned() -> bool:
    """Whether such a thread still runs. Python would wait for it before it exits."""
    return any(thread.name.startswith(_ABANDONABLE) for thread in threading.enumerate())


class _Timer:
    """One thread's limit, and where its time has gone."""

    def __init__(self) -> None:
        self.end, self.raised = math.inf, -math.inf
        self.phase, self.since = "", time.monotonic()
        self.spent: defaultdict[str, float] = defaultdict(float)
        self.callers = set(_stack(sys._getframe()))

    def switch(self, phase: str) -> str:
        """Begin a phase, and return the one that ends."""
        before, now = self.phase, time.monotonic()
        self.spent[before] += now - self.since
        self.phase, self.since = phase, now
        return before

    def account(self) -> str:
        """The present phase, and the longest if that is another."""
        self.switch(self.phase)
        clause = f" while {self.phase}" if self.phase else ""
        longest = max(self.spent, key=self.spent.__getitem__)
        if longest not in ("", self.phase):
            clause += f", after {self.spent[longest]:.3g} s of {longest}"
        return clause

    def may_interrupt(self, frame: FrameType | None) -> bool:
        return not any(f.f_code.co_name in _DELICATE for f in set(_stack(frame)) - self.callers)


class _Watchdog:
    """One thread for all limits. It polls, so that setting a limit costs next to nothing."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock, self._awake = threading.Lock(), False

    def wake(self) -> None:
        with self._lock:
            if not self._awake:
                threading.Thread(target=self._watch, name="time limit", daemon=True).start()
                self._awake = True

    def _watch(self) -> None:
        while True:
            time.sleep(_TICK)
            with self._lock:
                if not _timers:
                    self._awake = False
                    return
            for thread, timer in _timers.copy().items():
                now = time.monotonic()
                overdue = now > max(timer.end, timer.raised) + _GRACE
                if overdue and timer.may_interrupt(sys._current_frames().get(thread)):
                    _interrupt(thread, timer, now)


def _interrupt(thread: int, timer: _Timer, now: float) -> None:
    arguments = ctypes.c_ulong(thread), ctypes.py_object(OutOfTime)
    # The thread may have left its limit meanwhile. Python cannot switch threads from here on.
    if now > timer.end:
        timer.raised = now
        _raise_in_thread(*arguments)


def _stack(frame: FrameType | None) -> Iterator[FrameType]:
    while frame:
        yield frame
        frame = frame.f_back


_raise_in_thread = ctypes.pythonapi.PyThreadState_SetAsyncExc
_timers: dict[int, _Timer] = {}
_watchdog = _Watchdog()
if hasattr(os, "register_at_fork"):  # a forked process has no threads but the one that forked
    os.register_at_fork(after_in_child=_watchdog.reset)
