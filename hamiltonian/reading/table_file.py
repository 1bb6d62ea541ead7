"""Reading columns of numbers from a CSV file, as people and spreadsheets save it."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.errors import InputError, InputWarning
from hamiltonian.reading.cells import cell_value, decimal_marks, is_number
from hamiltonian.reading.text import read_text
from hamiltonian.reading.titles import named, refuse_near_miss

MAX_BYTES = 200_000_000

_DELIMITERS = ",;\t| "
_MAX_PREAMBLE = 100  # rows above the header
_PREAMBLE_CHARACTERS = 1_000_000
_COMMENT = re.compile(r"#(?![A-Z]+[/!?]|#+$)")  # not #DIV/0!, #N/A or ####, which are bad cells

_Rows = dict[int, list[str]]  # cells, by their row's number in the file


class _Header(NamedTuple):
    delimiter: str
    row: int
    titles: list[str]
    places: dict[int, str]  # which column holds which name


def read_table(
    path: Path,
    names: Sequence[str],
    words: Mapping[str, Sequence[str]] | None = None,
    settled: Collection[str] = (),
) -> tuple[dict[str, list[float | str]], dict[str, Array]]:
    """The columns that have one of the `names`, as numbers or `words`, and the others as text.

    A title that nearly spells a missing name is refused, unless that name is `settled` elsewhere.
    """
    text = read_text(path, MAX_BYTES)
    try:
        header = _find_header(text, names)
        rows, comments = _body(text, header, names)
        header = _aligned(header, rows, names)
        _refuse_commented_header(header, rows, comments, names)
        cells = _columns(header, rows)
        _check_titles(header, cells, [name for name in names if name not in settled])
        marks = decimal_marks(cell for i in header.places for cell in cells[i])
        columns = {
            name: [
                cell_value(
                    cell,
                    marks,
                    (words or {}).get(name, ()),
                    f"row {row}, column {header.titles[i]}",
                )
                for row, cell in zip(rows, cells[i], strict=True)
            ]
            for i, name in header.places.items()
        }
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except csv.Error as error:
        raise InputError(
            f"{path} is not CSV ({error}); check its quotes, or save it as CSV"
        ) from None

    # In a column of labels, the # of #7 may have been meant as part of one.
    if skipped := [row for row, comment in comments.items() if _has_numbers(header, comment)]:
        more = f" and {len(skipped) - 1} more" * (len(skipped) > 1)
        note = f"{path}: skipped row {skipped[0]}{more}, since a # in front makes a comment"
        warnings.warn(note, InputWarning, stacklevel=2)

    extras = {}
    for i, title in enumerate(header.titles):
        if i not in header.places and (title or any(cells[i])):
            label = title if title and title not in extras else f"{title or 'column'}_{i + 1}"
            extras[label] = np.array(cells[i], dtype=object)
    return columns, extras


def _rows(text: str, delimiter: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    return enumerate(([cell.strip() for cell in row] for row in reader), start=1)


def _places(cells: Sequence[str], names: Sequence[str]) -> dict[int, str]:
    return {i: name for i, cell in enumerate(cells) if (name := named(cell, names))}


def _find_header(text: str, names: Sequence[str]) -> _Header:
    """The row, and the delimiter, that name the most columns: the last such above any numbers."""
    best: _Header | None = None
    score, first_data = (0, False, 0), _MAX_PREAMBLE
    for delimiter in _DELIMITERS:
        above = None
        for row, cells in islice(_rows(text[:_PREAMBLE_CHARACTERS], delimiter), _MAX_PREAMBLE):
            if delimiter == " " and any("," in cell or ";" in cell for cell in cells):
                continue  # its spaces lie inside cells
            if _is_data(cells, above):
                first_data = min(first_data, row)
            elif places := _places(cells, names):
                above = _Header(delimiter, row, cells, places)
                # A title with spaces in it is no header, if another reading is as good.
                rank = (len(set(places.values())), delimiter != " ", len(cells))
                follows = best and (delimiter, row) == (best.delimiter, best.row + 1)
                if rank > score or (rank == score and follows):
                    best, score = above, rank
            elif any(cells) and not _COMMENT.match(cells[0]):
                above = None
    if best is None:
        raise InputError(
            f"no header row names any of {', '.join(names)}; add one, with just a name in each cell"
        )
    if first_data < best.row:
        raise _second_header(best.row)
    return best._replace(delimiter="\0") if len(best.titles) == 1 else best


def _is_data(cells: list[str], header: _Header | None) -> bool:
    """Whether a row has numbers under a would-be header's names."""
    if header is None or not any(cells) or _COMMENT.match(cells[0]):
        return False
    titles = _unmarked(header.titles)
    shift = len(header.titles) - len(titles)
    places = [i - shift * (len(cells) < len(header.titles)) for i in header.places]
    return _width(cells) >= min(2, _width(titles)) and any(
        is_number(cells[i]) for i in places if i < len(cells)
    )


def _body(text: str, header: _Header, names: Sequence[str]) -> tuple[_Rows, _Rows]:
    """The rows below the header that hold data, and those that are comments."""
    rows, comments = {}, {}
    for row, cells in islice(_rows(text, header.delimiter, strict=True), header.row, None):
        if not any(cells) or cells == header.titles:
            continue
        if _COMMENT.match(cells[0]):
            comments[row] = cells
        elif any(map(is_number, cells)) or not _places(cells, names):
            rows[row] = cells
        elif _places(cells, names) != _places(_unmarked(header.titles), names):
            raise _second_header(row)
    if not rows:
        kind = "only comments, which start with #," if comments else "no rows"
        raise InputError(f"there are {kind} below the header in row {header.row}; add some data")
    return rows, comments


def _aligned(header: _Header, rows: _Rows, names: Sequence[str]) -> _Header:
    """A lone # before the titles marks a comment, as NumPy writes it, or heads the rows' labels."""
    if (titles := _unmarked(header.titles)) == header.titles:
        return header
    fill = {_width(cells) >= _width(header.titles) for cells in rows.values()}
    labels = not any(is_number(first) and not first.isdecimal() for first, *_ in rows.values())
    # Empty cells can be seen between other delimiters, so there either sign is enough.
    if (all if header.delimiter == " " else any)([fill == {True}, labels]):
        return header
    if fill == {False}:
        return header._replace(titles=titles, places=_places(titles, names))
    raise InputError(
        f"row {header.row}: the # may or may not head a column, since some rows have a cell for it;"
        " remove it, and give each column a title"
    )


def _refuse_commented_header(
    header: _Header, rows: _Rows, comments: _Rows, names: Sequence[str]
) -> None:
    """Tables that NumPy wrote one after another may order their columns differently."""
    for row, below in pairwise(sorted(rows | comments) if comments else ()):
        if row in comments and below in rows:
            titles = _unmarked(comments[row])
            places = _places(titles, names)
            mostly_names = len(places) >= min(len(header.places), _width(titles) // 2 + 1)
            if mostly_names and _width(titles) == _width(rows[below]) and places != header.places:
                raise _second_header(row)


def _columns(header: _Header, rows: _Rows) -> list[tuple[str, ...]]:
    width = len(header.titles)
    for row, cells in rows.items():
        if any(cells[width:]):
            raise InputError(
                f"row {row}, column {width + 1}: there are more cells than the header has; with"
                " decimal commas, separate the cells by semicolons"
            )
    return list(zip(*((cells + [""] * width)[:width] for cells in rows.values()), strict=True))


def _check_titles(header: _Header, cells: list[tuple[str, ...]], wanted: Sequence[str]) -> None:
    found = list(header.places.values())
    absent = [name for name in wanted if name not in found]
    for i, title in enumerate(header.titles):
        where = f"row {header.row}, column {i + 1}"
        if i not in header.places:
            refuse_near_miss(title, absent, where, numeric=any(map(is_number, cells[i])))
        elif found.count(header.places[i]) > 1:
            raise InputError(f"{where}: {header.places[i]} has two columns; keep one")


def _has_numbers(header: _Header, cells: list[str]) -> bool:
    return all(i < len(cells) and is_number(cells[i]) for i in header.places)


def _unmarked(cells: list[str]) -> list[str]:
    return cells[1:] if set(cells[0]) == {"#"} else cells


def _width(cells: list[str]) -> int:
    """The number of cells, without empty ones at the end."""
    return max((i for i, cell in enumerate(cells, start=1) if cell), default=0)


def _second_header(row: int) -> InputError:
    return InputError(
        f"row {row} is a second header, with other columns than the rows above it; give the file"
        " one header, or split it in two"
    )
