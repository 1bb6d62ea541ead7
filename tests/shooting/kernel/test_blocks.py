"""The block system against dense linear algebra."""

import numpy as np
import pytest

from shooting import kernel


def drawn(seed, count, n, constants, nodes):
    """A random system, and its whole matrix with the conditions' rows first."""
    random, rows = np.random.default_rng(seed), n + constants
    transfer, conditions = random.normal(size=(count, n, rows)), random.normal(size=(rows, rows))
    nodes = np.resize(np.array(nodes) % (count + 1), rows)
    whole = np.zeros((rows + count * n,) * 2)
    for row, node in enumerate(nodes):
        whole[row, node * n : (node + 1) * n] = conditions[row, :n]
    whole[:rows, (count + 1) * n :] = conditions[:, n:]
    for k, block in enumerate(transfer):
        own = whole[rows + k * n : rows + (k + 1) * n]
        own[:, k * n : (k + 2) * n] = np.hstack([block[:, :n], -np.eye(n)])
        own[:, (count + 1) * n :] = block[:, n:]
    return kernel.factorise(transfer, conditions, nodes, random.uniform(1, 9, rows)), whole


SHAPES = [(2, 0, [0, -1]), (3, 0, [0]), (3, 0, [-1]), (1, 1, [-1, 0]), (3, 2, [2, 0, -1, 1])]


@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize(("n", "constants", "nodes"), SHAPES)
def test_the_change_and_the_determinants_sign(count, n, constants, nodes):
    for seed in range(5):
        blocks, whole = drawn(seed, count, n, constants, nodes)
        residual = np.cos(np.arange(len(whole)))
        dy, dz, _ = kernel.solve(blocks, residual)
        assert np.append(dy, dz) == pytest.approx(-np.linalg.solve(whole, residual), abs=1e-9)

        rows, later = n + constants, slice(n, (count + 1) * n)
        others = np.delete(whole, later, axis=1)
        eliminated = whole[:rows, later] @ np.linalg.solve(whole[rows:, later], others[rows:])
        assert blocks.sign == np.sign(np.linalg.det(others[:rows] - eliminated))


@pytest.mark.parametrize(("n", "constants", "nodes"), SHAPES)
def test_the_spread_is_near_the_longest_row_of_the_inverse(n, constants, nodes):
    for seed in range(20):
        blocks, whole = drawn(seed, 6, n, constants, nodes)
        errors = 10 ** np.sin(np.arange(len(whole)))
        longest = np.linalg.norm(np.linalg.inv(whole) * errors, axis=1).max()
        assert longest / 3 < kernel.spread(blocks, errors, np.ones(n + constants)) < 1.001 * longest


def test_a_singular_system_leaves_the_free_unknown_alone():
    """Two conditions on the first variable, which agree, and none on the second."""
    conditions = np.array([[1.0, 0], [1, 0]])
    blocks = kernel.factorise(np.array([np.eye(2)] * 3), conditions, np.array([0, 3]), np.ones(2))
    dy, _, _ = kernel.solve(blocks, np.array([-1.0, -1, *[0] * 6]))
    assert (blocks.sign, dy.tolist()) == (0, [[1, 0]] * 4)
    assert kernel.spread(blocks, np.ones(8), np.ones(2)) == np.inf
