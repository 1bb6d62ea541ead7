"""The numbers in a table's cells: 0.001, 0,001, 1e-3, Fortran's 1d-3, and 1/54."""

import math
import re
from collections.abc import Iterable, Sequence

from hamiltonian.errors import InputError, brief

_DECIMAL = r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"({_DECIMAL})(?: */ *({_DECIMAL}))?")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # or else three decimals
_FOR_FLOAT = str.maketrans(",dD", ".ee")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_clean(cell)))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some number shows to be a decimal mark."""
    parts = (part.strip() for cell in cells for part in _clean(cell).split("/"))
    telling = [part for part in parts if not _THOUSANDS.fullmatch(part)]
    return {mark for mark in ".," if any(mark in part for part in telling)}


def cell_value(cell: str, marks: set[str], words: Sequence[str], where: str) -> float | str:
    """A finite number, or one of the `words`."""
    cell, value = _clean(cell), math.nan
    if cell.lower() in words:
        return cell.lower()
    if found := _NUMBER.fullmatch(cell):
        value = _decimal(found[1], marks, where)
        if found[2]:
            value /= _decimal(found[2], marks, where) or math.nan
    if not math.isfinite(value):
        fault = f"{brief(cell)} is not a finite number" if cell else "the cell is empty"
        raise InputError(f"{where}: {fault}; write {', '.join([*words, 'a number such as 0.001'])}")
    return value


def _decimal(text: str, marks: set[str], where: str) -> float:
    value = float(text.translate(_FOR_FLOAT))
    if _THOUSANDS.fullmatch(text) and (marks != {","} if "," in text else "," in marks):
        whole = re.sub("[.,]", "", text)
        raise InputError(f"{where}: {text} may mean {value} or {whole}; write {whole} or {text}0")
    return value


def _clean(cell: str) -> str:
    return cell.replace("−", "-").strip("\u200b'")
