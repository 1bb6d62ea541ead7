"""A time limit that reaches every loop of a solve, down to an integrator's steps."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_END = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    """Not a SolverError, so that no retry catches it on its way to whoever set the limit."""


@contextmanager
def within(seconds: float) -> Iterator[None]:
    token = _END.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _END.reset(token)


def check() -> None:
    if time.monotonic() > _END.get():
        raise OutOfTime
