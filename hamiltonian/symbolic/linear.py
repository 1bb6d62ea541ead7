"""Linear systems inside a formula, such as a mass matrix's, kept as a numerical solve.

The inverse of a matrix in symbols has about n! terms, and its derivatives have many more.
"""

from collections.abc import Container, Mapping, Sequence
from functools import cache
from math import isqrt
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Symbol
from sympy.utilities.iterables import strongly_connected_components

from hamiltonian.symbolic.formulas import at_trial_points
from hamiltonian.symbolic.identities import cancels

_WRITTEN_OUT = 2  # up to this size, Cramer's rule is shorter than the matrix itself
_MOST_PROVED = 5  # rows of a determinant, which has n! terms


class Solved(sympy.Function):
    """Solved(i, A₀₀, A₀₁, …, b₀, b₁, …) is xᵢ where A x = b, and NaN where A is singular."""

    is_real = True

    @staticmethod
    def _imp_(index: Any, *entries: Any) -> Any:
        n = isqrt(len(entries))
        system = np.stack(np.broadcast_arrays(*entries), axis=-1).astype(float)
        matrix = system[..., :-n].reshape(*system.shape[:-1], n, n)
        return _solve(matrix, system[..., -n:, None])[..., int(index), 0][()]

    @classmethod
    def eval(cls, index: Expr, *entries: Expr) -> Expr | None:
        if all(entry.is_number for entry in entries):
            return sympy.Float(cls._imp_(index, *map(float, entries)))
        return None

    def _eval_derivative(self, by: Symbol) -> Expr:
        """dx = A⁻¹ (db − dA x). All of a system's derivatives share the n² entries of A⁻¹."""
        index, *entries = self.args
        n = isqrt(len(entries))
        slopes = [entry.diff(by) if entry.has(by) else 0 for entry in entries]
        terms = []
        for k in range(n):
            row = slopes[k * n : (k + 1) * n]
            push = slopes[k - n] - sum(a * Solved(j, *entries) for j, a in enumerate(row) if a != 0)
            if push != 0:
                terms.append(Solved(index, *entries[:-n], *(int(j == k) for j in range(n))) * push)
        return sympy.Add(*terms)

    def written_out(self) -> Expr:
        index, *entries = self.args
        slots, solution = _cramer(isqrt(len(entries)))
        return solution[index].xreplace(dict(zip(slots, entries, strict=True)))


def solve_linear(matrix: sympy.Matrix, vector: Sequence[Expr]) -> list[Expr] | None:
    """x such that matrix·x = vector, or None if the matrix is plainly singular."""
    rows: list[dict[int, Expr]] = [{} for _ in vector]
    for (i, j), entry in matrix.todok().items():
        rows[i][j] = entry
    return solve_sparse(rows, vector)


def solve_sparse(rows: Sequence[Mapping[int, Expr]], vector: Sequence[Expr]) -> list[Expr] | None:
    """The same for a square matrix whose rows hold, by column, the entries that are not zero."""
    if -1 in (order := matching(rows)):
        return None
    # With no zero on the diagonal, the matrix falls into blocks that are solved one after another.
    rows, vector = [rows[i] for i in order], [vector[i] for i in order]
    edges = [(i, j) for i, row in enumerate(rows) for j in row]
    x: dict[int, Expr] = {}
    for block in strongly_connected_components((range(len(rows)), edges)):
        rest = [vector[i] - sum(a * x[j] for j, a in rows[i].items() if j in x) for i in block]
        matrix = sympy.Matrix([[rows[i].get(j, 0) for j in block] for i in block])
        if (solved := _solve_block(matrix, rest)) is None:
            return None
        x |= zip(block, solved, strict=True)
    return [x[j] for j in range(len(vector))]


def is_singular(matrix: sympy.Matrix) -> bool:
    """Whether it is proved to be singular everywhere."""
    n = matrix.rows
    if n > _MOST_PROVED:
        return False
    trials = at_trial_points(list(matrix)).T.reshape(-1, n, n)
    trials = trials[np.isfinite(trials).all(axis=(1, 2))]
    is_refuted = (np.linalg.matrix_rank(trials, rtol=1e-9) == n).any()
    slots, determinant = _determinant(n)
    return not is_refuted and cancels(determinant.xreplace(dict(zip(slots, matrix, strict=True))))


def matching(rows: Sequence[Container[int]]) -> list[int]:
    """A row for each column, or −1 where none is left."""
    if all(i in row for i, row in enumerate(rows)):
        return list(range(len(rows)))
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    pattern = np.array([[j in row for j in range(len(rows))] for row in rows])
    return maximum_bipartite_matching(csr_array(pattern)).tolist()


def _solve_block(matrix: sympy.Matrix, vector: Sequence[Expr]) -> list[Expr] | None:
    if matrix.rows == 1:
        return [vector[0] / matrix[0]]
    if matrix.rows <= _WRITTEN_OUT:
        determinant = matrix.det(method="laplace")
        if determinant == 0:
            return None
        return [x / determinant for x in matrix.adjugate(method="laplace") * sympy.Matrix(vector)]
    if all(entry.is_Rational for entry in matrix):
        return None if matrix.det() == 0 else list(matrix.inv() * sympy.Matrix(vector))
    return [Solved(i, *matrix, *vector) for i in range(matrix.rows)]


def _solve(matrices: Any, vectors: Any) -> Any:
    try:
        return np.linalg.solve(matrices, vectors)
    except np.linalg.LinAlgError:  # one singular matrix must not fail the others
        singular = ~(np.abs(np.linalg.det(matrices)) > 0)[..., None, None]
        regular = np.where(singular, np.eye(matrices.shape[-1]), matrices)
        return np.where(singular, np.nan, np.linalg.solve(regular, vectors))


@cache
def _determinant(n: int) -> tuple[tuple[Symbol, ...], Expr]:
    slots = sympy.symbols(f"a:{n * n}", cls=sympy.Dummy, real=True)
    return slots, sympy.Matrix(n, n, slots).det(method="laplace")


@cache
def _cramer(n: int) -> tuple[tuple[Symbol, ...], list[Expr]]:
    slots = sympy.symbols(f"a:{n * n + n}", cls=sympy.Dummy, real=True)
    matrix = sympy.Matrix(n, n, slots[:-n])
    products = matrix.adjugate(method="laplace") * sympy.Matrix(slots[-n:])
    return slots, [x / matrix.det(method="laplace") for x in products]
