"""IPOPT: silent, and stopped by Ctrl-C or the time limit."""

import threading
from typing import Any

import casadi as ca

from hamiltonian import SolverError, deadline
from hamiltonian.arrays import Array

_QUIET = {
    "print_time": False,
    "show_eval_warnings": False,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
}
_OPTIONS = {
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "ipopt.option_file_name": "",  # or an ipopt.opt in the user's folder would change the answer
    "ipopt.tol": 1e-9,
    "ipopt.bound_relax_factor": 0,
    # The program is scaled and banded already, and these take a third of each step.
    "ipopt.mumps_permuting_scaling": 0,
    "ipopt.mumps_scaling": 0,
    "ipopt.mumps_pivot_order": 0,
    "ipopt.min_refinement_steps": 0,
}
# A far start goes astray if a step may leave the dynamics more broken than the start had them.
_COLD = {"ipopt.mu_init": 1e-2, "ipopt.theta_max_fact": 1.0}
# A low barrier keeps to the minimum that the start is near.
_WARM = {
    "ipopt.mu_init": 1e-6,
    "ipopt.bound_push": 1e-4,
    "ipopt.bound_frac": 1e-4,
    "ipopt.bound_mult_init_method": "mu-based",
}
_REASONS = {
    "Infeasible_Problem_Detected": "the conditions and constraints seem to be out of reach",
    "Invalid_Number_Detected": "a formula is undefined along the start",
    "Diverging_Iterates": "the cost seems to have no lower bound",
}


class DirectError(SolverError):
    def __init__(self, message: str, steps: int = 0) -> None:
        super().__init__(message)
        self.steps = steps


class Ipopt:
    def __init__(self, program: dict[str, Any], warm: bool) -> None:
        self._brake, self._lock = _Brake(), threading.Lock()
        options = _QUIET | _OPTIONS | (_WARM if warm else _COLD)
        options["iteration_callback"] = self._brake
        self._solver = ca.nlpsol("direct", "ipopt", program, options)

    def __call__(self, most_steps: int, **arguments: Array) -> tuple[dict[str, Array], int]:
        """The solution and its multipliers, and how many steps they took."""
        abandoned = threading.Event()

        def run() -> tuple[dict[str, Any], dict[str, Any]]:
            with self._lock:
                self._brake.steps_left, self._brake.abandoned = most_steps, abandoned
                return self._solver(**arguments), self._solver.stats()

        try:
            found, stats = deadline.abandonable(run)
        finally:
            abandoned.set()
        steps = stats.get("iter_count", 0)
        if not stats["success"]:
            reason = _REASONS.get(stats["return_status"], "IPOPT does not converge")
            raise DirectError(reason, steps)
        return {name: value.full().ravel() for name, value in found.items()}, steps


class _Brake(ca.Callback):
    """Asked at each step whether to stop."""

    def __init__(self) -> None:
        super().__init__()
        self.steps_left, self.abandoned = 0, threading.Event()
        self.construct("brake", {})

    def get_n_in(self) -> int:
        return ca.nlpsol_n_out()

    def get_sparsity_in(self, index: int) -> Any:
        return ca.Sparsity(0, 0)

    def eval(self, _: Any) -> list[bool]:
        self.steps_left -= 1
        return [self.steps_left < 0 or self.abandoned.is_set()]
