"""Reading numbers, lists and ranges from the command line."""

import math

import numpy as np
import sympy

from hamiltonian.errors import InputError
from hamiltonian.stating.expressions import as_expression

MAX_COUNT = 10_000_000

_CONSTANTS = {"pi": sympy.pi, "π": sympy.pi, "e": sympy.E}


def number(name: str, text: str) -> float:
    """One finite number: a decimal, a fraction such as 1/54, or a formula such as pi/2."""
    numerator, slash, denominator = text.replace("−", "-").partition("/")
    try:
        result = float(numerator) / (float(denominator) if slash else 1)
    except ZeroDivisionError:
        result = math.nan
    except ValueError:
        result = _evaluated(name, text)
    if not math.isfinite(result):
        raise InputError(f"{name} must be a finite number; got {text!r}")
    return result


def value(name: str, text: str) -> float | str:
    """A number, or a word such as `free`, which the problem then judges."""
    word = text.strip().lower()
    is_word = word.isalpha() and word not in ("nan", "inf", *_CONSTANTS)
    return word if is_word else number(name, text)


def items(text: str) -> list[str]:
    """The text split at its commas, but for those between a function's arguments."""
    parts: list[str] = []
    for part in text.split(","):
        if parts and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += f",{part}"
        else:
            parts.append(part)
    return parts


def values(name: str, text: str) -> list[float | str]:
    """Several values: `a,b,c`, `start:stop:count` or `start:stop:count:log`."""
    return list(_range(name, text)) if ":" in text else [value(name, s) for s in items(text)]


def numbers(name: str, text: str) -> list[float]:
    """Like `values`, where words make no sense."""
    return _range(name, text) if ":" in text else [number(name, s) for s in items(text)]


def count(name: str, text: str) -> int:
    """How many values the text stands for, without making them."""
    if ":" not in text:
        return len(items(text))
    fields = [field.strip() for field in text.split(":")]
    if len(fields) < 3 or fields[3:] not in ([], ["log"]):
        raise InputError(f"write a range of {name} as start:stop:count[:log]; got {text!r}")
    length = number(name, fields[2])
    if not (length.is_integer() and 1 <= length <= MAX_COUNT):
        raise InputError(
            f"the count in a range of {name} must be a whole number from 1 to {MAX_COUNT:,};"
            f" got {fields[2]}"
        )
    return int(length)


def _evaluated(name: str, text: str) -> float:
    try:
        return float(as_expression(text, _CONSTANTS))
    except InputError as error:
        raise InputError(f"{name} must be a finite number; got {text!r}: {error}") from None
    except (TypeError, OverflowError):  # complex, or too large
        return math.nan


def _range(name: str, text: str) -> list[float]:
    length, fields = count(name, text), text.split(":")
    start, stop = (number(name, field) for field in fields[:2])
    if not fields[3:]:
        return np.linspace(start, stop, length).tolist()
    if not np.sign(start) == np.sign(stop) != 0:
        raise InputError(f"a log range of {name} needs non-zero ends of one sign; got {text!r}")
    return np.geomspace(start, stop, length).tolist()
