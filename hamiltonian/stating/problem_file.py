"""Problem files: TOML, read as data."""

import re
import tomllib
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from hamiltonian import deadline
from hamiltonian.errors import InputError, InputWarning, as_path, brief, expect, unknown
from hamiltonian.problem import Problem
from hamiltonian.reading.text import read_text
from hamiltonian.stating.control import from_control
from hamiltonian.stating.details import Details, mentioned
from hamiltonian.stating.statement import from_equations, from_hamiltonian, from_lagrangian
from hamiltonian.stating.toml_text import read_toml, remedy

FORMAT = 1
MAX_BYTES = 1_000_000

# Each way to state a problem, with the keys that it needs and those that it may have.
_KINDS: dict[str, tuple[Any, tuple[str, ...], tuple[str, ...]]] = {
    "hamiltonian": (from_hamiltonian, ("coordinates", "momenta"), ()),
    "lagrangian": (from_lagrangian, ("coordinates",), ("momenta",)),
    "equations": (from_equations, (), ()),
    "dynamics": (from_control, (), ("controls", "end_cost")),
}
_OWN_KEYS = {
    "coordinates": '["x"]',
    "momenta": '["p"]',
    "controls": "{u = [-1, 1]}",
    "end_cost": "0",
}
_KEYS = (*_KINDS, *_OWN_KEYS, *Details.__annotations__, "format")


@deadline.doing("reading the file")
def load_problem(path: str | Path) -> Problem:
    """The problem that a TOML file states. Nothing in the file is run."""
    path = as_path(path)
    text = read_text(path, MAX_BYTES).replace("\N{NO-BREAK SPACE}", " ")  # from a web page
    if not unicodedata.is_normalized("NFC", text):  # accents as characters of their own
        text = re.sub(r".[\u0300-\u036f]+", lambda c: unicodedata.normalize("NFC", c[0]), text)
    try:
        entries = _beside(path, read_toml(text))
        with _noting_misplaced(entries):
            return _problem({"name": path.stem} | entries)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: it is nested too deeply; flatten it") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}; {remedy(text, error)}") from None
    except ValueError as error:  # such as an integer of thousands of digits
        raise InputError(f"{path} cannot be read: {error}") from None


def as_problem(problem: Problem | str | Path) -> Problem:
    """What a public call was given: a problem, or the path of a problem file."""
    expect(problem, Problem | str | PathLike, "a Swimmer, another Problem or a problem file's path")
    return problem if isinstance(problem, Problem) else load_problem(problem)


def _beside(path: Path, entries: dict[str, Any]) -> dict[str, Any]:
    """The entries, with each CSV file that they name found in the problem file's folder."""
    tables = [entries[key] for key in ("data", "guess") if isinstance(entries.get(key), dict)]
    for entry in (entry for table in tables for entry in table.values()):
        if isinstance(entry, dict) and "file" in entry:
            file = as_path(entry["file"])
            if file.anchor or ".." in file.parts:  # a file from elsewhere must not read at will
                raise InputError(f"{file} is not in the problem file's folder; copy it there")
            entry["file"] = path.parent / file
    return entries


@contextmanager
def _noting_misplaced(entries: dict[str, Any]) -> Iterator[None]:
    """TOML puts each line that follows [definitions] into that table, whatever its key."""
    tables = {title: table for title, table in entries.items() if isinstance(table, dict)}
    counts = Counter(key for table in tables.values() for key in table)
    meant = {*entries, *mentioned(entries)}
    remarks = [
        f"{key} is below [{title}], so it is read as one of that table's names, and nothing uses"
        f" it; if it is the problem's {key}, move its line above the first [table]"
        for title, table in tables.items()
        for key in table
        if key in _KEYS and key not in meant and counts[key] == 1
    ]
    try:
        yield
    except InputError as error:
        raise InputError(f"{remarks[0]}. As it stands: {error}" if remarks else error) from None
    for remark in remarks:
        warnings.warn(remark, InputWarning, stacklevel=5)


def _problem(entries: dict[str, Any]) -> Problem:
    if (version := entries.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"its format is {brief(version)} and this release reads {FORMAT}; upgrade")
    for key in entries:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    kinds = [kind for kind in _KINDS if kind in entries]
    if len(kinds) != 1:
        raise InputError(
            f"give exactly one of {', '.join(_KINDS)}; it has {' and '.join(kinds) or 'none'}"
            " (plain keys must come before the first [table])"
        )
    build, required, optional = _KINDS[kinds[0]]
    for key, example in _OWN_KEYS.items():
        if key in required and key not in entries:
            raise InputError(f"a {kinds[0]} needs {key}; add a line such as {key} = {example}")
        if key in entries and key not in required + optional:
            raise InputError(f"{key} has no meaning beside {kinds[0]}; remove that line")
    return build(**entries)
