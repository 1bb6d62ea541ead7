"""Writing result files so that a failure leaves the old file as it was."""

import csv
import math
import os
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hamiltonian.errors import InputError, as_path

# Rows are formatted this many at a time, which bounds the memory that a long table takes.
_BLOCK = 10_000

_FORMULA = re.compile(r"\s*(?:[=@]|[-+](?![0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]+)?\Z))")


def check_writable(path: str | Path, suffixes: tuple[str, ...] = ()) -> Path:
    """Refuse a path that cannot take a result, before any work is spent on that result."""
    path = as_path(path)
    try:
        if path.is_dir():
            reason = "it is a folder; give a file name"
        elif path.exists() and not path.is_file():
            reason = "it is not a regular file; give a file name"
        elif suffixes and path.suffix.lower() not in suffixes:
            reason = f"end the name in {' or '.join(suffixes)}"
        elif path.exists() and not os.access(path, os.W_OK):
            reason = "the file is read-only; choose another name"
        elif not path.parent.is_dir():
            reason = f"there is no folder {path.parent}; create it or choose another path"
        else:
            # Permission bits do not tell of read-only mounts, so try.
            probe = _beside(path.resolve())
            probe.touch()
            probe.unlink()
            return path
    except OSError as error:
        reason = f"{error.strerror}; choose another path"
    raise InputError(f"cannot write {path}: {reason}")


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path to write to, which replaces `path` only if the block succeeds."""
    target = check_writable(path).resolve()
    scratch = _beside(target)
    try:
        yield scratch
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another path") from error
    finally:
        scratch.unlink(missing_ok=True)


def write_csv(path: str | Path, columns: Mapping[str, ArrayLike]) -> None:
    """Write columns under a header, at full precision, with NaN as an empty cell."""
    arrays = [np.asarray(column) for column in columns.values()]
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        for first in range(0, max(map(len, arrays), default=0), _BLOCK):
            cells = (map(_cell, array[first : first + _BLOCK].tolist()) for array in arrays)
            writer.writerows(zip(*cells, strict=True))


def _cell(value: object) -> object:
    # A spreadsheet runs text that starts like a formula, unless an apostrophe comes first.
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    return "" if isinstance(value, float) and math.isnan(value) else value


def _beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
