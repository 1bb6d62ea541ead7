"""The block system against dense linear algebra."""

import numpy as np
import pytest

from shooting.algebra.blocks import Blocks
from shooting.algebra.small import eigenvalues, resolvent


def drawn(seed, count, n, constants, separated, density=1.0):
    """Two random systems, and their matrices once the gaps are eliminated."""
    random = np.random.default_rng(seed)
    transfer = random.normal(size=(2, count, n, n + constants))
    conditions = random.normal(size=(2, n + constants, 2 * n + constants))
    conditions *= random.random(conditions.shape) < density
    if separated:
        conditions[:, :1, n:] = conditions[:, 1:, :n] = 0
    end = np.eye(n, n + constants)
    for block in transfer.swapaxes(0, 1):
        end = block[..., :n] @ end + block * (np.arange(n + constants) >= n)
    reduced = np.delete(conditions, np.s_[n : 2 * n], axis=2) + conditions[..., n : 2 * n] @ end
    columns, size = (
        np.tile(np.arange(constants), (count, 1)),
        random.uniform(1, 9, (2, n + constants)),
    )
    return Blocks(transfer, columns, conditions, np.array([0, count]), size), reduced


@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize(
    ("n", "constants", "separated"),
    [(2, 0, True), (3, 0, True), (3, 0, False), (1, 1, False), (3, 2, False)],
)
def test_the_start_and_the_determinants_sign(count, n, constants, separated):
    for seed in range(5):
        blocks, reduced = drawn(seed, count, n, constants, separated)
        misses = np.ones((2, n + constants))
        dy, dz = blocks.solve(misses, np.zeros((2, count, n)))
        assert np.hstack([dy[:, 0], dz]) == pytest.approx(
            -np.linalg.solve(reduced, misses[..., None])[..., 0]
        )
        assert blocks.signs().tolist() == np.sign(np.linalg.det(reduced)).tolist()


def test_conditions_that_are_mostly_empty_are_singular_and_do_no_harm():
    systems = [drawn(seed, 6, 3, 2, separated=False, density=0.1) for seed in range(300)]
    empty = [blocks.singular for blocks, reduced in systems if not reduced.any(axis=2).all()]
    assert len(empty) > 100
    assert all(empty)


def test_stacks_of_small_matrices():
    """From those whose series ends at once to those where it diverges."""
    stack = (
        np.random.default_rng(0).normal(size=(300, 2, 2))
        * np.geomspace(1e-3, 1e3, 300)[:, None, None]
    )
    inverse = resolvent(stack[:, :, None], np.ones((1, 1)))
    assert inverse == pytest.approx(np.linalg.inv(np.eye(2) - stack), rel=1e-10)
    assert np.sort(eigenvalues(stack)) == pytest.approx(np.sort(np.linalg.eigvals(stack)))
