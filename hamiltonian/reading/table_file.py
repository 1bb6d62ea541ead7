"""Reading columns of numbers from a CSV file, as people and spreadsheets save it."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.errors import InputError
from hamiltonian.reading.text import read_text

MAX_BYTES = 200_000_000

_DELIMITERS = ",;\t| "
_MAX_PREAMBLE = 100  # rows above the header
_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # or else three decimals

_COMMENT = re.compile(r"#(?![A-Z]+[/!?]|#+$)")  # not #DIV/0!, #N/A or ####, which are bad cells


class _Layout(NamedTuple):
    delimiter: str
    row: int
    header: list[str]
    places: dict[int, str]  # which column holds which name


def read_table(
    path: Path, names: Sequence[str], words: Mapping[str, Sequence[str]] | None = None
) -> tuple[dict[str, list[float | str]], dict[str, Array]]:
    """The columns that have one of the `names`, as numbers or `words`, and the others as text."""
    text = read_text(path, MAX_BYTES)
    try:
        layout = _find_header(text, names)
        numbers, rows = _body(text, layout)
        cells = list(zip(*rows, strict=True))
        read = {i: [_clean(cell) for cell in cells[i]] for i in layout.places}
        marks = _decimal_marks([cell for column in read.values() for cell in column])
        columns = {
            name: [
                _value(
                    cell,
                    marks,
                    (words or {}).get(name, ()),
                    f"row {row}, column {layout.header[i]}",
                )
                for row, cell in zip(numbers, read[i], strict=True)
            ]
            for i, name in layout.places.items()
        }
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except csv.Error as error:
        raise InputError(
            f"{path} is not CSV ({error}); check its quotes, or save it as CSV"
        ) from None

    extras = {}
    for i, title in enumerate(layout.header):
        if i not in layout.places and (title or any(cells[i])):
            label = title if title and title not in extras else f"{title or 'column'}_{i + 1}"
            extras[label] = np.array(cells[i], dtype=object)
    return columns, extras


def _rows(text: str, delimiter: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    return enumerate(([cell.strip() for cell in row] for row in reader), start=1)


def _find_header(text: str, names: Sequence[str]) -> _Layout:
    """The row, and the delimiter, that name the most columns: the last such above any numbers."""
    best, score = None, (0, False, 0)
    for delimiter in _DELIMITERS:
        for row, cells in islice(_rows(text[:1_000_000], delimiter), _MAX_PREAMBLE):
            if delimiter == " " and any("," in cell or ";" in cell for cell in cells):
                continue  # its spaces lie inside cells
            places = {i: name for i, cell in enumerate(cells) if (name := _match(cell, names))}
            # A title with spaces in it is no header, if another reading is as good.
            rank = (len(set(places.values())), delimiter != " ", len(cells))
            if places and (
                rank > score
                or (best and rank == score and delimiter == best.delimiter and row == best.row + 1)
            ):
                best, score = _Layout(delimiter, row, cells, places), rank
    if best is None:
        raise InputError(
            f"no header row names any of {', '.join(names)}; add one, with just a name in each cell"
        )

    for i, title in enumerate(best.header):
        where = f"row {best.row}, column {i + 1}"
        if i in best.places and list(best.places.values()).count(best.places[i]) > 1:
            raise InputError(f"{where}: {best.places[i]} has two columns; keep one")
        # Carrying a misspelt parameter along as text would leave it at its default unnoticed.
        absent = {_folded(name): name for name in names if name not in best.places.values()}
        bare = _folded(re.sub(r"\s*[(\[].*", "", title))
        words = [word for word in map(_folded, title.split()) if len(word) > 1 and word in absent]
        near = get_close_matches(bare, absent, 1, cutoff=0.8) or words
        if i not in best.places and near:
            raise InputError(
                f"{where}: is {title!r} meant to be {absent[near[0]]}? Rename it either way"
            )
    return best._replace(delimiter="\0") if len(best.header) == 1 else best


def _match(cell: str, names: Sequence[str]) -> str | None:
    cell = cell.lstrip("# ")
    if cell in names:
        return cell
    alike = [name for name in names if _folded(name) == _folded(cell)]
    return alike[0] if len(alike) == 1 else None


def _folded(name: str) -> str:
    """Without case, subscripts or underscores, and with Greek letters spelled out."""

    def spelled(letter: str) -> str:
        title = unicodedata.name(letter, "")
        return title.split()[-1].lower().replace("lamda", "lambda") if "GREEK" in title else letter

    folded = "".join(map(spelled, unicodedata.normalize("NFKC", name).casefold()))
    folded = re.sub(r"[\s_\u200b]", "", folded)
    return "epsilon" if folded == "eps" else folded


def _body(text: str, layout: _Layout) -> tuple[list[int], list[list[str]]]:
    """The rows that hold data, each as wide as the header, with their numbers in the file."""
    numbers, rows, width = [], [], len(layout.header)
    for number, cells in islice(_rows(text, layout.delimiter, strict=True), layout.row, None):
        is_comment = (
            bool(cells) and _COMMENT.match(cells[0]) and (0 in layout.places or len(cells) < width)
        )
        if not any(cells) or is_comment or cells == layout.header:
            continue
        if any(cells[width:]):
            raise InputError(
                f"row {number}, column {width + 1}: there are more cells than the header has; with"
                " decimal commas, separate the cells by semicolons"
            )
        numbers.append(number)
        rows.append((cells + [""] * width)[:width])
    if not rows:
        raise InputError(f"there are no rows below the header in row {layout.row}; add some")
    return numbers, rows


def _clean(cell: str) -> str:
    return cell.replace("−", "-").strip("\u200b'")


def _decimal_marks(cells: list[str]) -> set[str]:
    """The marks that some number shows to be a decimal mark."""
    telling = [cell for cell in cells if not _THOUSANDS.fullmatch(cell)]
    return {mark for mark in ".," if any(mark in cell for cell in telling)}


def _value(cell: str, marks: set[str], words: Sequence[str], where: str) -> float | str:
    if cell.lower() in words:
        return cell.lower()
    if not _NUMBER.fullmatch(cell) or not math.isfinite(value := float(cell.replace(",", "."))):
        found = f"{cell!r} is not a finite number" if cell else "the cell is empty"
        raise InputError(f"{where}: {found}; write {', '.join([*words, 'a number such as 0.001'])}")
    if _THOUSANDS.fullmatch(cell) and (marks != {","} if "," in cell else "," in marks):
        whole = re.sub("[.,]", "", cell)
        raise InputError(f"{where}: {cell} may mean {value} or {whole}; write {whole} or {cell}0")
    return value
