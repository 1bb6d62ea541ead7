"""How a scan's points fall into chunks, and what each chunk is given to start from."""

from typing import Any

import numpy as np

from hamiltonian.arrays import Array
from shooting.scanning.chunks import Job
from shooting.scanning.places import in_cells, places_of
from shooting.scanning.points import Points
from shooting.scanning.spine import Spine, Start
from shooting.scanning.survey import Region
from shooting.studies.rows import Columns


class Plan:
    """A chunk is known by `first`, the place of its first point in the order of solving.

    Nothing here depends on the workers, or on what an earlier run has done.
    """

    def __init__(self, job: Job, points: Points, size: int, *, reorder: bool) -> None:
        self._points, self._size, self._order, self._spine = points, size, None, None
        self.firsts = range(0, len(points), size)
        if not job.continues:
            return
        rows, places = np.arange(len(points)), places_of(points)
        self._all = Region(rows, places, points.rows(0, len(points)))
        self._order = in_cells(places, size) if reorder else rows
        if job.has_branches:
            chunks = np.split(self._order, self.firsts[1:])
            self._spine = Spine(job.problem, self._all, chunks, job.solve)

    def rows(self, first: int) -> Any:
        """Where a chunk's results go in the table."""
        run = slice(first, first + self._size)
        return run if self._order is None else self._order[run]

    def arguments(self, first: int) -> tuple[Any, ...]:
        """Those of `Job.run`."""
        count = min(self._size, len(self._points) - first)
        if self._order is None:
            return self._points.rows(first, first + count), count
        region = self._all.among(self.rows(first))
        return region.values, count, self._spine.start(region) if self._spine else Start(region)

    def accepts(self, first: int, chunk: Columns) -> bool:
        """Whether a saved chunk belongs with those still to come."""
        return self._spine is None or self._spine.bears_out(self.rows(first), chunk)


def numbered(branches: Array) -> Array:
    """From the rows that branches began at, to 1, 2, … in the same order."""
    known = np.isfinite(branches)
    return np.where(known, np.unique(branches[known]).searchsorted(branches) + 1, np.nan)
