"""Measure rounding error in a cost, so that it is not mistaken for a feature of the likelihood."""

import numpy as np

from pmlayers.profiling._types import Array, Function


def is_rounded(cost: Function, x: Array) -> bool:
    """Whether the cost ignores a small change that its gradient says it should feel.

    Far out on a ridge, 1 - exp(-k·t) at k = 1e-14 is a staircase. Its steps would pass for
    maxima, and for ends of an interval.
    """
    value, gradient = cost(x)
    resolution = 1e-15 * (1 + abs(value))
    for i in np.flatnonzero(np.abs(1e-6 * x * gradient) > 100 * resolution):
        for factor in (1 - 1e-6, 1 + 1e-6):
            moved = x.copy()
            moved[i] *= factor
            other, other_gradient = cost(moved)
            if abs(other - value) <= resolution and abs(other_gradient[i] / gradient[i] - 1) < 0.1:
                return True
    return False


def noise(cost: Function, x: Array) -> float:
    """How far the cost near `x` strays from what its gradients allow.

    Over a short step, a smooth or kinked cost changes by something between what the gradients at
    the two ends predict. A true jump shows on one side only, and is not counted.
    """
    value, gradient = cost(x)

    def excess(step: Array) -> float:
        moved = x + step
        other, other_gradient = cost(moved)
        least, most = sorted(float(g @ (moved - x)) for g in (gradient, other_gradient))
        change = other - value
        is_short = abs(change) + abs(least) + abs(most) < 0.1
        return max(least - change, change - most, 0.0) if is_short else 0.0

    direction = x * np.cos(np.arange(x.size))
    sizes = (1e-13, 1e-10, 1e-7, 1e-6, 1e-5, 1e-4)
    found = [(excess(size * direction), excess(-size * direction)) for size in sizes]
    return float(np.max(found, axis=0).min())


def sure_cost(cost: Function, x: Array) -> float:
    """A value that the true cost at `x` does not exceed, whatever luck there is in the rounding."""
    if is_rounded(cost, x):
        return np.inf
    return cost(x)[0] + 5 * (noise(cost, x) + _granularity(cost, x))


def _granularity(cost: Function, x: Array) -> float:
    """The gap between neighbouring floats at `x`, in standard errors.

    Far out on a ridge a + b = c, rounding shifts every residual by about this much.
    """
    moved = np.nextafter(x, np.where(np.arange(x.size) == np.abs(x).argmax(), 0.0, x))
    squared = abs(float((cost(moved)[1] - cost(x)[1]) @ (moved - x)))
    return squared**0.5 if np.isfinite(squared) else 0.0
