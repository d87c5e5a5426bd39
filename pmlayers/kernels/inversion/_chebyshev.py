"""Polynomial interpolation over a window of times, in the variable √k.

The log-law is analytic about as far as |arg k| = π/2, so over a factor 4 in k its Chebyshev
coefficients fall by about 4.7 each, and `TIMES` nodes reach rounding level.
"""

import math

import numpy as np

from .._jit import inline, routine, summing
from ._invert import GRADIENT_TOLERANCE
from ._workspace import TIMES

_ANGLES = np.pi * (np.arange(TIMES)[::-1] + 0.5) / TIMES
_NODES = np.cos(_ANGLES)
_TO_COEFFICIENTS = 2 / TIMES * np.cos(np.outer(np.arange(TIMES), _ANGLES))
_TO_COEFFICIENTS[0] /= 2
_TO_WEIGHTS = _TO_COEFFICIENTS.T.copy()

BLOCK = 128  # Times whose basis is built together: 24 kB, which stays in the nearest cache.


@inline
def node(low: float, high: float, i: int) -> float:
    root = 0.5 * (math.sqrt(low) * (1 - _NODES[i]) + math.sqrt(high) * (1 + _NODES[i]))
    return root * root


@summing
def dot(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@routine
def coefficient(values: np.ndarray, degree: int) -> float:
    """Of the interpolant through these values at the nodes."""
    return dot(_TO_COEFFICIENTS[degree], values)


@routine
def converged(table: np.ndarray, tolerance: float) -> bool:
    """Whether the last coefficients are a fiftieth of the promised accuracy at every node."""
    value_scale = gradient_scale = np.inf
    for i in range(TIMES):
        largest = 1.0
        for row in table[1:]:
            largest = max(largest, abs(row.at[i]))
        value_scale = min(value_scale, max(1.0, abs(table[0].at[i])))
        gradient_scale = min(gradient_scale, largest)
    for q, row in enumerate(table):
        tail = abs(coefficient(row.at, TIMES - 1)) + abs(coefficient(row.at, TIMES - 2))
        if not tail < 0.02 * (
            GRADIENT_TOLERANCE * gradient_scale if q else tolerance * value_scale
        ):
            return False
    return True


@routine
def fill_basis(low: float, high: float, excess: np.ndarray, basis: np.ndarray) -> None:
    """`basis[d, i]` is the Chebyshev polynomial of degree d at the ith of up to BLOCK times."""
    count = (len(excess) + 7) // 8 * 8  # Whole vectors: the padding costs less than a scalar tail.
    centre, scale = math.sqrt(high) + math.sqrt(low), 1 / (math.sqrt(high) - math.sqrt(low))
    x = basis[1]
    for i in range(len(excess)):
        basis[0, i], x[i] = 1, (2 * math.sqrt(excess[i]) - centre) * scale
    for i in range(len(excess), count):
        basis[0, i] = x[i] = 0
    for degree in range(2, TIMES):
        new, last, before = basis[degree], basis[degree - 1], basis[degree - 2]
        for i in range(count):
            new[i] = 2 * x[i] * last[i] - before[i]


@routine
def evaluate_series(coefficients: np.ndarray, basis: np.ndarray, values: np.ndarray) -> None:
    values.fill(0.0)
    for degree in range(0, TIMES, 2):
        even, odd, a, b = (
            basis[degree],
            basis[degree + 1],
            coefficients[degree],
            coefficients[degree + 1],
        )
        for i in range(len(values)):
            values[i] += a * even[i] + b * odd[i]


@summing
def add_moments(basis: np.ndarray, chosen: np.ndarray, moments: np.ndarray) -> None:
    """Add each polynomial's sum over all times to row 0, and over the `chosen` ones to row 1."""
    for degree in range(TIMES):
        polynomial, whole, part = basis[degree], 0.0, 0.0
        for i in range(len(chosen)):
            whole, part = whole + polynomial[i], part + polynomial[i] * chosen[i]
        moments[0, degree] += whole
        moments[1, degree] += part


@routine
def node_weight(moments: np.ndarray, i: int) -> float:
    """The weight of node i in an interpolant's sum over the times that have these moments."""
    return dot(_TO_WEIGHTS[i], moments)
