"""The integrators, chosen by name. Each is imported when it is first asked for."""

from functools import cache
from importlib.util import find_spec

from hamiltonian.errors import BackendUnavailableError, unknown
from hamiltonian.integration.backends.base import Backend

NAMES = ("auto", "scipy", "heyoka", "diffeqpy")


def get_backend(name: str | Backend) -> Backend:
    """`auto` is heyoka where that is installed, else SciPy. No other name ever falls back.

    A public call resolves its name here once, and passes the object on.
    """
    if hasattr(name, "bind") and not isinstance(name, str):
        return name
    if name not in NAMES:
        raise unknown("back end", name, NAMES)
    return _load(name)


def check_backend(name: str) -> None:
    """Refuse a back end that is unknown or missing, even if the method will not need it."""
    if name not in ("auto", "scipy"):
        get_backend(name)


@cache
def _load(name: str) -> Backend:
    if name == "auto":
        return _load("heyoka" if find_spec("heyoka") else "scipy")
    if name == "scipy":
        from hamiltonian.integration.backends.scipy import SciPy

        return SciPy()
    if name == "diffeqpy":
        from hamiltonian.integration.backends.diffeqpy import DiffEq

        return DiffEq()
    try:
        from hamiltonian.integration.backends.heyoka import Heyoka
    except ImportError as error:
        raise BackendUnavailableError(
            f"the back end 'heyoka' cannot be loaded ({error}); install hamshoot's extra `fast`"
            " (Linux only), or choose the back end scipy"
        ) from error
    return Heyoka()
