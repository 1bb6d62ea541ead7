"""The rows of a table that hold no data, or that do not fit its header."""

import re
from collections.abc import Collection, Sequence

from hamiltonian.errors import InputError, brief
from hamiltonian.reading.cells import is_number
from hamiltonian.reading.units import is_scale, is_unit

Rows = dict[int, list[str]]  # cells, by their row's number in the file

_TOTAL = r"(?:sub-?)?totals?|totale|sum|summe|summa|suma|somme|gesamt|[Σ∑]"
_MEAN = r"means?|averages?|avg|ave|mittel(?:wert)?|durchschnitt|moyenne|media|promedio|[Øø⌀]"
_STATISTIC = (
    r"median|(?:min|max)(?:imum)?|count|rms|sd|std?[. ]*(?:dev|err)?|standard deviation|variance"
)


def is_units_row(cells: Sequence[str], places: Collection[int], row: int) -> bool:
    """Whether the row has no numbers, and units in the columns that are read."""
    read = [cells[i] for i in places if i < len(cells)]
    if any(map(is_number, cells)) or not any(map(is_unit, read)):
        return False
    if any(is_number(cell.strip("()[]")) and cell.strip("()[]") != "1" for cell in read):
        return False
    if scale := next(filter(is_scale, read), None):
        raise InputError(
            f"row {row}: the unit {scale} scales its column; give the values themselves"
        )
    return True


def summaries(rows: Rows) -> tuple[dict[int, str], bool]:
    """The rows that are labelled as statistics of the others, and whether they surely are.

    A last row called max may be a case of its own, unless there is a total or a mean beside it.
    """
    found = {}
    for row in reversed(rows):
        if not (label := _label(rows[row], f"{_TOTAL}|{_MEAN}|{_STATISTIC}")):
            break
        found[row] = label
    if len(found) == len(rows):
        return {}, False
    found |= {row: label for row, cells in rows.items() if (label := _label(cells, _TOTAL))}
    return dict(sorted(found.items())), bool(_label([*found.values()], f"{_TOTAL}|{_MEAN}"))


def short_rows(rows: Rows, titles: Sequence[str], places: Collection[int]) -> list[int]:
    """The rows that lack a cell, unless what they lack can only be a remark at the end."""
    count, narrowest = width(titles), min(map(len, rows.values()))
    remarks = count
    while remarks > narrowest and remarks - 1 not in places:
        column = [cell for cells in rows.values() for cell in cells[remarks - 1 : remarks] if cell]
        if not column or any(map(is_number, column)):
            break
        remarks -= 1
    return [row for row, cells in rows.items() if len(cells) < remarks]


def misfit(row: int, cells: Sequence[str], titles: Sequence[str]) -> str:
    return (
        f"row {row} has {len(cells)} cell{'s' * (len(cells) > 1)} and the header has"
        f" {width(titles)}, {brief(titles)}"
    )


def width(cells: Sequence[str]) -> int:
    """The number of cells, without empty ones at the end."""
    return max((i for i, cell in enumerate(cells, start=1) if cell), default=0)


def _label(cells: Sequence[str], words: str) -> str | None:
    pattern = rf"(?:grand |overall )?(?:{words})(?: values?| of .*| ?\(.*\))?[.: ]*"
    texts = (cell for cell in cells if cell[:1].isalpha() or not cell.isascii())
    return next((cell for cell in texts if re.fullmatch(pattern, cell, re.IGNORECASE)), None)
