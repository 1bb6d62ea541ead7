"""A solution as a labelled dataset."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hamiltonian import InputError
from shooting.storage.netcdf import provenance, unused

if TYPE_CHECKING:
    from xarray import Dataset

# Members that become attributes where a solution has them. NetCDF has no mappings or empty lists.
_NUMBERS = ("residual", "error_estimate", "extremals")
_AS_JSON = ("switch_times", "arcs", "arc_names", "initial_jump", "final_jump")


def solution_dataset(solution: Any, t: ArrayLike | None = None) -> "Dataset":
    """Each quantity along the independent variable, with the constants as scalar coordinates."""
    import xarray

    (along, times), *quantities = solution.sample(t).items()
    if np.ndim(times) > 1:
        raise InputError(f"give a flat list of values of {along}; got the shape {np.shape(times)}")
    problem, variables = solution.problem, {k: (along, np.ravel(v)) for k, v in quantities}
    constants = {
        unused(k, variables): v for k, v in {**problem.parameters, **problem.unknowns}.items()
    }
    facts = {k: v for k in _NUMBERS + _AS_JSON if (v := getattr(solution, k, None)) is not None}
    facts |= {"constraints": prices} if (prices := getattr(solution, "constraints", None)) else {}
    return xarray.Dataset(
        variables,
        coords={along: np.ravel(times), **constants},
        attrs=provenance(problem, {"method": solution.method, "backend": solution.backend})
        | solution.totals
        | {
            name: json.dumps(fact) if name not in _NUMBERS else fact for name, fact in facts.items()
        },
    )
