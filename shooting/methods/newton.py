"""How hard Newton's method tries in multiple shooting, and how it fails in any method."""

from hamiltonian import SolverError
from shooting.kernel.arrays import Effort

THOROUGH = Effort(40, 2.0**-10, 1e-11)
BRIEF = Effort(20, 2.0**-4, 1e-11)
# Within a continuation a shorter step is cheaper than a struggle, and only the last must be exact.
LAST_STEP = Effort(14, 2.0**-3, 1e-11)
PASSING = Effort(12, 2.0**-3, 1e-7)


class StalledError(SolverError):
    """No damping made a step succeed, or the steps ran out."""


def stalled(miss: float, *, is_singular: bool) -> SolverError:
    if is_singular:
        return SolverError("the Jacobian is singular: the miss does not respond to the start")
    if miss != miss:
        return StalledError("the equations, or their slopes, are undefined along the path")
    return StalledError(f"Newton's method stalled with a miss of {miss:.2g}")
