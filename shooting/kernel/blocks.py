"""The linear system that multiple shooting and collocation both come down to.

The unknowns are changes in the states y_0 … y_N at the nodes, and in some constants z. Stretch k
carries y_k to an arrival φ_k, with Φ_k = ∂φ_k/∂y_k and Ψ_k = ∂φ_k/∂z. A condition has one node:

    conditions        | G_0               G_z |
    φ_0 − y_1         | Φ_0  −I           Ψ_0 |
    φ_1 − y_2         |      Φ_1    −I    Ψ_1 |
    conditions        |             G_2   G_z |

Elimination with partial pivoting moves through it from node to node. A row holds only two nodes and
the border, so the work grows in proportion to N. Each row and column is scaled to its size.
"""

import numpy as np

from shooting.kernel.arrays import Blocks, Floats, Floats2, Floats3, Ints
from shooting.kernel.jit import inner, lean

_FIRST, _DIAGONAL, _LAST, _PIVOT = range(4)  # of a step: its row's first column, and so on
_MOST_SWEEPS = 4  # Hager's method hardly ever needs more than two


@lean
def pattern(i: int) -> float:
    """Numbers between 1/2 and 1 in size, with no order in them that a problem could share."""
    x = (i + 1) * (i + 2) * 0.6180339887498949 % 1 - 0.5
    return x + (0.5 if x > 0 else -0.5)


@inner
def factorise(transfer: Floats3, conditions: Floats2, nodes: Ints, size: Floats) -> Blocks:
    """Conditions to spare get unknowns for their slack: none, if they agree."""
    (count, n, given), rows = transfer.shape, len(nodes)
    total, width = rows + count * n, n + rows
    upper, lower = np.zeros((total, width)), np.empty((total, width))
    steps = np.empty((total, 4), np.int64)
    places = np.empty(total, np.int64)
    row_size = np.empty(total)
    entered, crossings, next_node, is_marching = 0, 0, 0, rows == n
    for i in range(rows):
        is_marching &= nodes[i] == 0
    sign = 1.0
    for node in range(count + 1):
        if node == next_node:
            next_node = count + 1
            for i in range(rows):
                if nodes[i] == node:
                    row_size[i], places[i] = _enter(upper, entered, conditions, i, size, n), entered
                    crossings += node * n  # the rows that it moves past
                    for j in range(i + 1, rows):
                        crossings += nodes[j] < node
                    entered += 1
                elif nodes[i] > node:
                    next_node = min(next_node, nodes[i])
        # With all the conditions at the start, a pivot from the next stretch would cost digits.
        candidates = entered if is_marching or node == count else entered + n
        for i in range(n if node < count else 0):
            row_size[rows + node * n + i], places[rows + node * n + i] = size[i], entered
            for j in range(given):
                upper[entered, j if j < n else j + n] = transfer[node, i, j] * size[j] / size[i]
            upper[entered, n + i] = -1
            entered += 1
        for j in range(n if node < count else rows):
            step = node * n + j
            steps[step, _FIRST], steps[step, _DIAGONAL] = node * n, j if j < n else j + n
            steps[step, _LAST] = entered
            sign *= _eliminate(upper, lower, steps, step, candidates)
        for i in range((node + 1) * n, entered if node < count else 0):
            for j in range(n):
                upper[i, j], upper[i, n + j] = upper[i, n + j], 0
    crossings += count * n * (rows - n + 1)
    sign = -sign if crossings % 2 else sign
    return Blocks(upper, lower, steps, places, row_size, size, n, (count + 1) * n, sign)


@lean
def _enter(upper: Floats2, row: int, conditions: Floats2, i: int, size: Floats, n: int) -> float:
    """A condition's size is how far it moves, if all that it involves moves by its own."""
    reach = 0.0
    for j in range(len(size)):
        reach += abs(conditions[i, j]) * size[j]
    reach = reach if reach != 0 else 1.0
    for j in range(upper.shape[1] - n):
        entry = conditions[i, j] * size[j] / reach if j < len(size) else pattern(37 * j + i)
        upper[row, j if j < n else j + n] = entry
    return reach


@lean
def _eliminate(upper: Floats2, lower: Floats2, steps: Floats2, k: int, candidates: int) -> float:
    """One column, and its factor in the determinant's sign. With no pivot, its unknown stays."""
    column, width, p = steps[k, _DIAGONAL], upper.shape[1], k
    for i in range(k + 1, candidates):
        if abs(upper[i, column]) > abs(upper[p, column]):
            p = i
    pivot, least = upper[p, column], np.inf
    for i in range(k, candidates if pivot == 0 else k):  # the emptiest row is then given up
        weight = 0.0
        for j in range(column, width):
            weight += abs(upper[i, j])
        p, least = (i, weight) if weight < least else (p, least)
    steps[k, _PIVOT], reciprocal = p, 1 / pivot if pivot != 0 else 0.0
    for j in range(np.uint64(column), np.uint64(width if p != k else 0)):
        upper[k, j], upper[p, j] = upper[p, j], upper[k, j]
    upper[k, column] = reciprocal
    for i in range(k + 1, steps[k, _LAST]):
        lower[k, i - k] = factor = upper[i, column] * reciprocal
        if factor != 0:
            for j in range(np.uint64(column + 1), np.uint64(width)):
                upper[i, j] -= factor * upper[k, j]
    return np.sign(pivot) * (1 if p == k else -1)


@lean
def _substitute(blocks: Blocks, x: Floats) -> None:
    """In place: from the scaled rows to the scaled changes. It has room for one more node."""
    upper, lower, steps, near = blocks.upper, blocks.lower, blocks.steps, 2 * blocks.variables
    for k in range(len(upper)):
        value = x[steps[k, _PIVOT]]
        x[steps[k, _PIVOT]], x[k] = x[k], value
        for i in range(1, steps[k, _LAST] - k):
            x[np.uint64(k + i)] -= lower[np.uint64(k), np.uint64(i)] * value
    for k in range(len(upper) - 1, -1, -1):
        value, first, diagonal = x[k], steps[k, _FIRST], steps[k, _DIAGONAL]
        for j in range(diagonal + 1, upper.shape[1]):
            column = first + j if j < near else blocks.states + j - near
            value -= upper[np.uint64(k), np.uint64(j)] * x[np.uint64(column)]
        x[k] = value * upper[k, diagonal]


@lean
def _substitute_transposed(blocks: Blocks, x: Floats) -> None:
    upper, lower, steps, near = blocks.upper, blocks.lower, blocks.steps, 2 * blocks.variables
    for k in range(len(upper)):
        first, diagonal = steps[k, _FIRST], steps[k, _DIAGONAL]
        x[k] = value = x[k] * upper[k, diagonal]
        for j in range(diagonal + 1, upper.shape[1]):
            column = first + j if j < near else blocks.states + j - near
            x[np.uint64(column)] -= upper[np.uint64(k), np.uint64(j)] * value
    for k in range(len(upper) - 1, -1, -1):
        value = x[k]
        for i in range(1, steps[k, _LAST] - k):
            value -= lower[np.uint64(k), np.uint64(i)] * x[np.uint64(k + i)]
        x[k] = x[steps[k, _PIVOT]]
        x[steps[k, _PIVOT]] = value


@inner
def solve(blocks: Blocks, residual: Floats) -> tuple[Floats2, Floats, float]:
    """The changes in y and z that remove a residual, of misses and then gaps; and its size."""
    n, size = blocks.variables, blocks.size
    x, miss = np.zeros(len(residual) + n), 0.0
    for i in range(len(residual)):
        x[blocks.places[i]] = scaled = -residual[i] / blocks.row_size[i]
        miss = miss if abs(scaled) <= miss or miss != miss else abs(scaled)
    _substitute(blocks, x)
    dy, dz = np.empty((blocks.states // n, n)), np.empty(len(size) - n)
    for node in range(len(dy)):
        for i in range(n):
            dy[node, i] = x[node * n + i] * size[i]
    for j in range(len(dz)):
        dz[j] = x[blocks.states + j] * size[n + j]
    return dy, dz, miss


@inner
def spread(blocks: Blocks, errors: Floats, size: Floats) -> float:
    """How far independent errors of these sizes in the equations move a node or a constant.

    That is the length of one row of M⁻¹ diag(errors), against `size`. Hager's method finds the row
    (SIAM J. Sci. Stat. Comput. 5, 1984; Higham, ACM Trans. Math. Softw. 14, 1988).
    """
    if blocks.sign == 0:
        return np.inf
    n, total = blocks.variables, len(errors)
    weights, x = np.empty(total), np.zeros(total + n)
    for i in range(total):
        weights[blocks.places[i]] = errors[i] / blocks.row_size[i]
        x[i] = pattern(i)
    longest, chosen = 0.0, -1
    for _ in range(_MOST_SWEEPS):
        for i in range(total):
            x[i] = weights[i] if x[i] > 0 else -weights[i]
        _substitute(blocks, x)
        row, largest, unit, own = 0, 0.0, 1.0, 0
        for i in range(blocks.states + len(size) - n):
            scale = blocks.size[own] / size[own]
            if not abs(x[i]) < np.inf:
                return np.inf
            if abs(x[i]) * scale > largest:
                row, largest, unit = i, abs(x[i]) * scale, scale
            own = 0 if own + 1 == n and i + 1 < blocks.states else own + 1
        if row == chosen or largest == 0:
            break
        for i in range(len(x)):
            x[i] = unit * (i == row)
        _substitute_transposed(blocks, x)
        squares = 0.0
        for i in range(total):
            squares += (x[i] * weights[i]) ** 2 if weights[i] != 0 else 0.0
        if not squares < np.inf:
            return np.inf
        if squares < (1.1 * longest) ** 2:
            break
        longest, chosen = np.sqrt(squares), row
    return longest
