"""Checks of the numbers that a user gives."""

import reprlib
from numbers import Integral
from typing import Any

import numpy as np

from hamiltonian.arrays import Array, finite
from hamiltonian.errors import InputError


def within(name: str, value: Any, low: float, high: float, hint: str = "") -> Array:
    """A number or an array as floats of its own, all from low to high."""
    try:
        array = np.asarray(value)
        numbers = array.astype(float) if array.dtype.kind in "iufO" else None
    except (TypeError, ValueError, OverflowError):
        numbers = None
    if numbers is None:
        raise InputError(f"{name} must be a number or numbers; got {reprlib.repr(value)}")
    outside = numbers[~((low <= numbers) & (numbers <= high))]
    if outside.size:
        raise InputError(f"{name} must be between {low:g} and {high:g}{hint}; got {outside[0]}")
    return numbers


def scalar(name: str, value: Any, low: float, high: float, hint: str = "") -> float:
    """One number from low to high."""
    return float(within(name, finite(name, value), low, high, hint))


def count(name: str, value: Any, low: int, high: int) -> int:
    """A whole number from low to high. A float such as 1e5 will do."""
    number = int(value) if isinstance(value, float) and value.is_integer() else value
    if isinstance(number, bool) or not (
        isinstance(number, Integral) and low <= int(number) <= high
    ):
        raise InputError(f"{name} must be a whole number from {low} to {high:,}; got {number!r}")
    return int(number)
