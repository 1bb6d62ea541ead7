"""What is solved, and how it flows."""

from hamiltonian.errors import (
    BackendUnavailableError,
    BudgetError,
    HamshootError,
    IllConditionedError,
    InputError,
    InputWarning,
    NotIsolatedError,
    SlidingError,
    SolverError,
)
from hamiltonian.integration.trajectory import Trajectory
from hamiltonian.moved import keep_old_names
from hamiltonian.problem import Problem
from hamiltonian.stating.control import from_control
from hamiltonian.stating.problem_file import load_problem
from hamiltonian.stating.statement import from_equations, from_hamiltonian, from_lagrangian
from hamiltonian.swimmer.problem import Swimmer
from hamiltonian.swimmer.protocols import CustomProtocol, optimal_protocol, pareto_front

__all__ = [
    "BackendUnavailableError",
    "BudgetError",
    "CustomProtocol",
    "HamshootError",
    "IllConditionedError",
    "InputError",
    "InputWarning",
    "NotIsolatedError",
    "Problem",
    "SlidingError",
    "SolverError",
    "Swimmer",
    "Trajectory",
    "from_control",
    "from_equations",
    "from_hamiltonian",
    "from_lagrangian",
    "load_problem",
    "optimal_protocol",
    "pareto_front",
]

keep_old_names(__name__)
