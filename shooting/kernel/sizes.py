"""The size of each variable and constant, against which its errors are measured."""

import sys

import numpy as np

from shooting.kernel import blocks
from shooting.kernel.arrays import (
    Curve,
    Floats,
    Floats2,
    Linear,
    Program,
)
from shooting.kernel.curves import extent
from shooting.kernel.jit import inner, lean

ROUNDING = sys.float_info.epsilon

# A variable that is far smaller than the others may be zero but for rounding. Its size is then
# raised until Newton's tolerance is clear of that noise, but not beyond a share of the largest.
_CLEARANCE, SMALL = 1e11, 1e-4
_LEAKED = 1e3  # times its noise, below which a variable is a zero that elimination has soiled
_WIPED = 1e-10  # of its size, to which a step takes only such a zero


@inner
def widen(program: Program, linear: Linear, curve: Curve, after: Curve) -> None:
    """Make the sizes cover the curve after the step too, and clear the noise."""
    size, n, floor = linear.size, curve.y.shape[1], 0.0
    for i in range(len(size)):
        reached = (
            extent(after.marks, after.y, after.k, i)
            if i < n
            else abs(after.z[program.border[i - n]])
        )
        size[i] = reached if reached > size[i] else size[i]
        floor = max(floor, SMALL * min(size[i], 1.0)) if i < n else floor
    is_clear = program.named == program.first_edge
    for i in range(len(size)):
        is_clear &= size[i] > floor
    if is_clear:
        return
    errors = rounding_errors(linear, curve.y, border_of(program, curve))
    for i in range(len(errors)):
        errors[i] *= blocks.pattern(i)
    dy, dz, _ = blocks.solve(linear.blocks, errors)
    for i in range(len(size)):
        noise = abs(dz[i - n]) if i >= n else 0.0
        for e in range(len(dy) if i < n else 0):
            noise = max(noise, abs(dy[e, i]))
        raised = _CLEARANCE * noise if linear.blocks.sign != 0 and noise < np.inf else floor
        is_auxiliary = program.named <= i - n < program.first_edge  # its errors show in the others
        if i < n and size[i] < floor:
            is_wiped = extent(after.marks, after.y, after.k, i) < _WIPED * size[i]
            size[i] = floor if is_wiped or size[i] < _LEAKED * noise else size[i]
        size[i] = max(size[i], raised if is_auxiliary else min(floor, raised))
        if is_auxiliary:
            size[i] = max(size[i], SMALL * _leverage(linear, i))
        size[i] = size[i] if size[i] > 0 else floor if floor > 0 else 1.0


@lean
def _leverage(linear: Linear, j: int) -> float:
    """How much of a constant it takes to move a variable, or a condition, by its own size."""
    (count, n, _), size, effect = linear.transfer.shape, linear.size, 0.0
    for i in range(n):
        for e in range(count):
            effect = max(effect, abs(linear.transfer[e, i, j]) / size[i])
    for row in range(len(linear.nodes)):
        reach = 0.0
        for i in range(n):
            reach += abs(linear.conditions[row, i]) * size[i]
        effect = max(effect, abs(linear.conditions[row, j]) / reach if reach > 0 else 0.0)
    return 1 / effect if effect > 0 else 0.0


@inner
def rounding_errors(linear: Linear, y: Floats2, z: Floats) -> Floats:
    """Of each equation, for nodes and constants of the border that are this large."""
    (count, n, width), rows = linear.transfer.shape, len(linear.nodes)
    errors = np.zeros(rows + count * n)
    for row in range(rows):
        for j in range(width):
            value = y[linear.nodes[row], j] if j < n else z[j - n]
            errors[row] += ROUNDING * abs(linear.conditions[row, j] * value)
    for e in range(count):
        for i in range(n):
            terms = abs(y[e, i]) + abs(y[e + 1, i])
            # At a pole, an end element's Ψ is a vast multiple of one solution, and no error.
            for j in range(n, width if 0 < e < count - 1 else 0):
                terms += abs(linear.transfer[e, i, j] * z[j - n])
            errors[rows + e * n + i] = ROUNDING * terms
    return errors


@inner
def border_of(program: Program, curve: Curve) -> Floats:
    z = np.empty(len(program.border))
    for j in range(len(z)):
        z[j] = curve.z[program.border[j]]
    return z
