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
from hamiltonian.errors import InputError, InputWarning, some_of
from hamiltonian.reading.cells import cell_value, decimal_marks, is_number
from hamiltonian.reading.rows import Rows, is_units_row, misfit, short_rows, summaries, width
from hamiltonian.reading.text import read_text
from hamiltonian.reading.titles import named, refuse_near_miss, spelled
from hamiltonian.reading.units import joined

MAX_BYTES = 200_000_000

_DELIMITERS = ",;\t| "
_MAX_PREAMBLE = 100  # rows above the header
_PREAMBLE_CHARACTERS = 1_000_000
_COMMENT = re.compile(r"#(?![A-Z]+[/!?]|#+$)|%|//")  # #DIV/0!, #N/A and #### are bad cells
_MARK = re.compile(r"#+|%+|//|!|[#%] ?\w+:")  # before the titles
_RULE = re.compile(r"[-=:+|]{3}[-=:+| ]*")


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
    text, words = read_text(path, MAX_BYTES), words or {}
    try:
        header = _find_header(text, names)
        rows, comments = _body(text, header, names, {w for ws in words.values() for w in ws})
        notes = _drop_summaries(rows)
        header = _aligned(header, rows, names)
        notes += _fitting(header, rows)
        _refuse_commented_header(header, rows, comments, names)
        cells = _columns(header, rows)
        _check_titles(header, cells, [name for name in names if name not in settled])
        marks = decimal_marks(cell for i in header.places for cell in cells[i])
        columns = {
            name: [
                cell_value(
                    cell,
                    marks,
                    words.get(name, ()),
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
        mark = comments[skipped[0]][0][0].replace("/", "//")
        notes.append(f"skipped row {skipped[0]}{more}, since a {mark} in front makes a comment")
    for note in notes:
        warnings.warn(f"{path}: {note}", InputWarning, stacklevel=2)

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
    for row, cells in enumerate(reader, start=1):
        cells = [cell.strip() for cell in cells]
        yield row, _words(cells) if delimiter == " " else cells


def _words(cells: list[str]) -> list[str]:
    """A row that was split at spaces, with `x [m]` and `# columns:` as one cell each."""
    cells = cells[: width(cells)]
    if not any(map(is_number, cells)):
        cells = joined(cells, to_titles=not "".join(cells).lstrip("#%").startswith(tuple("[(-")))
    return [" ".join(cells[:2]), *cells[2:]] if _MARK.fullmatch(" ".join(cells[:2])) else cells


def _places(cells: Sequence[str], names: Sequence[str]) -> dict[int, str]:
    """Beside `M`, the title `M (error)` is another column."""
    exact = {i: name for i, cell in enumerate(cells) if (name := spelled(cell, names))}
    found = {i: name for i, cell in enumerate(cells) if (name := named(cell, names))}
    return {i: name for i, name in found.items() if i in exact or name not in exact.values()}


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
            elif above and row == above.row + 1 and _is_units(cells, above, row):
                continue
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
            f"no header row names any of {some_of(names)}; add one, with just a name in each cell"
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
    return width(cells) >= min(2, width(titles)) and any(
        is_number(cells[i]) for i in places if i < len(cells)
    )


def _body(text: str, header: _Header, names: Sequence[str], words: set[str]) -> tuple[Rows, Rows]:
    """The rows below the header that hold data, and those that are comments."""
    rows, comments = {}, {}
    if header.delimiter == " ":
        text = text.replace("\t", " ")
    below = header.row  # the last row that was a header
    for row, cells in islice(_rows(text, header.delimiter, strict=True), header.row, None):
        if cells == header.titles:
            below = row
        elif not any(cells) or _RULE.fullmatch("".join(cells)):
            below += below == row - 1
        elif (
            row == below + 1
            and words.isdisjoint(map(str.lower, cells))
            and _is_units(cells, header, row)
        ):
            continue
        elif _COMMENT.match(cells[0]):
            comments[row] = cells
        elif any(map(is_number, cells)) or not _places(cells, names):
            rows[row] = cells
        elif _places(cells, names) != _places(_unmarked(header.titles), names):
            raise _second_header(row)
    if not rows:
        kind = "only comments, which start with #," if comments else "no rows"
        raise InputError(f"there are {kind} below the header in row {header.row}; add some data")
    return rows, comments


def _is_units(cells: list[str], header: _Header, row: int) -> bool:
    if not cells or (_COMMENT.match(cells[0]) and not _MARK.fullmatch(cells[0])):
        return False
    is_aligned = header.delimiter != " " and len(cells) == len(header.titles)
    if _MARK.fullmatch(cells[0]) and cells[0] != "%" and width(cells) > width(header.titles) + 1:
        return False  # a remark
    return is_units_row(cells, header.places if is_aligned else range(len(cells)), row)


def _drop_summaries(rows: Rows) -> list[str]:
    """Take out totals and means, and give the notes on them."""
    labels, are_sure = summaries(rows)
    which = some_of(f"row {row} ({label})" for row, label in labels.items())
    if not are_sure:
        return [f"kept {which}; delete any that only sums up the others"] if labels else []
    for row in labels:
        del rows[row]
    return [f"left out {which} as summing up the others; to keep a row, change its label"]


def _fitting(header: _Header, rows: Rows) -> list[str]:
    """Between spaces an empty cell cannot be seen, and would shift those after it."""
    if not (short := short_rows(rows, header.titles, header.places)):
        is_headed = header.delimiter == " " and header.titles[0] == "#"
        return [f"the # in row {header.row} is taken to head the first column"] * is_headed
    fault = misfit(short[0], rows[short[0]], header.titles)
    if header.delimiter == " ":
        raise InputError(
            f"{fault}; fill each empty cell and write each title as one word, or separate the cells"
            " by commas"
        )
    return [f"{fault}; its last are taken to be empty"]


def _aligned(header: _Header, rows: Rows, names: Sequence[str]) -> _Header:
    """A lone # before the titles marks a comment, as NumPy writes it, or heads the rows' labels."""
    if (titles := _unmarked(header.titles)) == header.titles:
        return header
    if header.delimiter == " " and header.titles[0].strip("#"):  # no other mark heads a column
        return header._replace(titles=titles, places=_places(titles, names))
    fill = {width(cells) >= width(header.titles) for cells in rows.values()}
    labels = not any(is_number(first) and not first.isdecimal() for first, *_ in rows.values())
    # Empty cells can be seen between other delimiters, so there either sign is enough.
    if (all if header.delimiter == " " else any)([fill == {True}, labels]):
        return header
    if fill == {False}:
        return header._replace(titles=titles, places=_places(titles, names))
    raise InputError(
        f"row {header.row}: the {header.titles[0]} may or may not head a column, since some rows"
        " have a cell for it; remove it, and give each column a title"
    )


def _refuse_commented_header(
    header: _Header, rows: Rows, comments: Rows, names: Sequence[str]
) -> None:
    """Tables that NumPy wrote one after another may order their columns differently."""
    for row, below in pairwise(sorted(rows | comments) if comments else ()):
        if row in comments and below in rows:
            titles = _unmarked(comments[row])
            places = _places(titles, names)
            mostly_names = len(places) >= min(len(header.places), width(titles) // 2 + 1)
            if mostly_names and width(titles) == width(rows[below]) and places != header.places:
                raise _second_header(row)


def _columns(header: _Header, rows: Rows) -> list[tuple[str, ...]]:
    count = len(header.titles)
    for row, cells in rows.items():
        if any(cells[count:]):
            remedy = "with decimal commas, separate the cells by semicolons"
            raise InputError(
                f"row {row}, column {count + 1}: there are more cells than the header has; "
                + (remedy if header.delimiter == "," else "give each column a title")
            )
    return list(zip(*((cells + [""] * count)[:count] for cells in rows.values()), strict=True))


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
    return cells[1:] if _MARK.fullmatch(cells[0]) else cells


def _second_header(row: int) -> InputError:
    return InputError(
        f"row {row} is a second header, with other columns than the rows above it; give the file"
        " one header, or split it in two"
    )
