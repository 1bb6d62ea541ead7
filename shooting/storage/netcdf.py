"""Results as labelled datasets: what they say of their origin, and how they are written."""

import json
import re
import unicodedata
from collections.abc import Callable, Container, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hamiltonian import Problem
from hamiltonian.reading.text import spell_greek
from hamiltonian.version import __version__
from shooting.storage.files import replacing, write_csv

if TYPE_CHECKING:
    from xarray import Dataset

FORMAT = 1

_TYPES = ("byte", "char", "short", "int", "long", "float", "real", "double", "bool", "string")
_SPELLINGS = str.maketrans({"ß": "ss", "°": "deg"})


def provenance(problem: Problem, options: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes that every dataset has."""
    return {
        "format_version": FORMAT,
        "hamshoot_version": __version__,
        "problem": json.dumps(problem.describe()),
        "options": json.dumps(options),
    }


def write_result(
    path: Path, columns: Callable[[], Mapping[str, Any]], dataset: Callable[[], "Dataset"]
) -> None:
    """NetCDF or CSV, as the suffix says. Only the one that is asked for is built."""
    if path.suffix.lower() == ".nc":
        write_netcdf(path, dataset())
    else:
        write_csv(path, columns())


def write_netcdf(path: str | Path, dataset: "Dataset") -> None:
    """Write NetCDF 3. A name that it does not allow is respelt, and kept as `long_name`."""
    names: dict[Any, str] = {}
    stored = dataset.copy()
    for number, (name, variable) in enumerate(stored.variables.items(), start=1):
        if (plain := _plain(str(name)) or f"column_{number}") != name:
            names[name] = unused(plain, {*stored.variables, *names.values()})
            variable.attrs["long_name"] = name
    with replacing(path) as scratch:
        stored.rename(names).to_netcdf(scratch, engine="scipy")


def unused(name: str, taken: Container[Any]) -> str:
    while name in taken:
        name += "_given"
    return name


def _plain(name: str) -> str:
    """In ASCII: ε becomes epsilon, and Größe Grosse. Empty for a name in another script."""
    bare = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    spelled = "".join(map(_latin, spell_greek("".join(bare).translate(_SPELLINGS))))
    plain = re.sub(r"\W", "_", spelled, flags=re.ASCII)
    if not spelled.isascii() and not re.search("[A-Za-z]", plain):
        return ""
    return f"{plain}_" if plain.removeprefix("u").removesuffix("64") in _TYPES else plain


def _latin(letter: str) -> str:
    """The plain letters behind ø, ł, æ and others that have no accent to drop."""
    pattern = r"LATIN (SMALL|CAPITAL) (?:LETTER|LIGATURE) (?:DOTLESS )?(\w+)"
    if found := re.match(pattern, unicodedata.name(letter, "")):
        return found[2].lower() if found[1] == "SMALL" else found[2].capitalize()
    return letter
