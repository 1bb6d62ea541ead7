"""Newton's method inside a bracket, on many equations at once.

SciPy's vectorised solvers either ignore the slope or keep no bracket. These roots are nested, so
the saving in evaluations multiplies.
"""

from collections.abc import Callable

import numpy as np

from hamiltonian.arrays import Array

_ULP = np.finfo(float).eps
_MAX_STEPS = 250


def rising_root(
    function: Callable[[Array, Array], tuple[Array, Array]],
    guess: Array,
    low: Array | float,
    high: Array | float,
    width: Array | float = 1.0,
) -> Array:
    """The roots of functions that pass from negative at `low` to positive at `high`.

    `function(x, which)` gives values and slopes for the entries `which`. It is never called on an
    end of the bracket. `width` is the scale on which the slope changes.
    """
    left, right, width = (np.full(len(guess), np.asarray(v).real) for v in (low, high, width))
    low, high = left.copy(), right.copy()
    inside = (guess.real > low) & (guess.real < high)
    roots = np.where(inside, guess, (low + high) / 2)
    which = np.arange(len(roots))
    # Convergence is quadratic, so a step of 1e-8 of the local scale is the last one needed. A
    # derivative by a complex step is one iteration behind.
    last_step = 1e-13 if np.iscomplexobj(roots) else 1e-8
    for count in range(_MAX_STEPS):
        if not which.size:
            return roots
        x = roots[which]
        value, slope = function(x, which)
        a = low[which] = np.where(value.real < 0, x.real, low[which])
        b = high[which] = np.where(value.real > 0, x.real, high[which])
        newton = x - value / slope.real

        scale = np.minimum(width[which], np.minimum(x.real - left[which], right[which] - x.real))
        done = abs(newton.real - x.real) <= last_step * scale + _ULP * x.real
        trusted = (newton.real > a) & (newton.real < b) & (count < 30 or count % 2 == 0)
        real = np.where(trusted, newton.real, np.where(done, x.real, (a + b) / 2))
        roots[which] = real + 1j * newton.imag if np.iscomplexobj(roots) else real
        which = which[~(done | (b - a <= 4 * _ULP * b) | np.isnan(value))]
    return roots  # whoever asked verifies the result
