"""The folder OUT.partial, where a scan keeps its finished chunks until it is whole.

It holds `settings.json`, and one NumPy archive per chunk, named for the place of the chunk's first
point in the order of solving. In format 1 that is the table's order. Format 2, for scans whose
points start from their neighbours, has the order of `in_cells`.
"""

import json
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hamiltonian import InputError
from shooting.storage.files import replacing
from shooting.studies.rows import Columns

FORMAT = 1
IN_CELLS = 2


class Checkpoint:
    def __init__(
        self,
        out: Path,
        settings: dict[str, Any],
        chunk_size: int,
        resume: bool,
        version: int = FORMAT,
    ) -> None:
        self.folder = out.with_name(f"{out.name}.partial")
        self.chunk_size, self.version = chunk_size, version
        self._record = self.folder / "settings.json"
        self._settings = json.loads(json.dumps(settings))
        self._begun = bool(self._chunks())
        if self._begun and not resume:
            raise InputError(f"{self.folder} holds an unfinished scan; resume it, or delete it")
        if self._begun:
            self.chunk_size, self.version = self._compare()

    def load(self) -> Iterator[tuple[int, Columns]]:
        """Each sound chunk, with its first point. A damaged one is simply computed again."""
        for path in self._chunks():
            with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
                with path.open("rb") as file, np.load(file) as archive:
                    names = archive["names"].tolist()
                    columns = {name: _shared(archive[f"arr_{i}"]) for i, name in enumerate(names)}
                yield int(path.stem), columns

    def save(self, first: int, columns: Columns) -> None:
        if not self._begun:
            try:
                self.folder.mkdir(exist_ok=True)
            except OSError as error:
                raise InputError(
                    f"cannot create {self.folder}: {error.strerror}; move it away"
                ) from error
            record = {
                "format": self.version,
                "chunk_size": self.chunk_size,
                "settings": self._settings,
            }
            with replacing(self._record) as scratch:
                scratch.write_text(json.dumps(record, indent=2))
            self._begun = True
        # Text is stored as text, not as pickled objects, so loading runs no code.
        arrays = [c.astype(str) if c.dtype == object else c for c in columns.values()]
        with replacing(self.folder / f"{first}.npz") as scratch:
            np.savez(scratch, *arrays, names=list(columns))

    def remove(self) -> None:
        scraps = self.folder.glob("." + "[0-9a-f]" * 32 + ".*")  # of writes that were cut short
        for path in (*self._chunks(), *scraps, self._record):
            path.unlink(missing_ok=True)
        with suppress(OSError):  # what else is in the folder is not ours
            self.folder.rmdir()

    def _chunks(self) -> list[Path]:
        return [path for path in self.folder.glob("*.npz") if path.stem.isdecimal()]

    def _compare(self) -> tuple[int, int]:
        """The saved scan's chunk size and format, if its settings are the same."""
        try:
            record = json.loads(self._record.read_text())
            version, saved, size = (
                record["format"],
                dict(record["settings"]),
                int(record["chunk_size"]),
            )
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{self._record} is damaged; delete its folder and start again"
            ) from error
        if version not in (FORMAT, IN_CELLS):
            raise InputError(f"{self.folder} has format {version}, from a later release; upgrade")
        keys = self._settings | saved
        if different := [key for key in keys if saved.get(key) != self._settings.get(key)]:
            raise InputError(
                f"the scan in {self.folder} had other settings ({', '.join(different)}); repeat its"
                " command exactly, or delete the folder"
            )
        return size, version


def _shared(column: np.ndarray) -> np.ndarray:
    """Text as references to one copy of each distinct string."""
    if column.dtype.kind != "U":
        return column
    distinct, index = np.unique(column, return_inverse=True)
    return distinct.astype(object)[index]
