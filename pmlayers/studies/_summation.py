"""Sum a smooth function over the whole numbers from a few of its values.

The first terms are taken one by one. Each later panel [n, 2n) has Gauss's rule for sums, with its
nodes moved to whole numbers and its weights solved for again.
"""

import functools
import math

import numpy as np
from scipy import linalg

# The shortest panel on which the nodes stay distinct and the weights positive.
_HEAD = 128
# A function analytic for Re k > 0 has polynomial fits on [n, 2n] that gain 3 + √8 with each node.
_NODES = 16


def summation_rule(stop: float) -> tuple[np.ndarray, np.ndarray]:
    """Whole nodes and positive weights for a sum over k = 0, 1, … up to at least `stop`."""
    doublings = math.ceil(math.log2(stop / _HEAD))
    head = np.arange(float(_HEAD)), np.ones(_HEAD)
    nodes, weights = zip(head, *(_panel(_HEAD * 2.0**j) for j in range(doublings)), strict=True)
    return np.concatenate(nodes), np.concatenate(weights)


@functools.cache
def _panel(n: float) -> tuple[np.ndarray, np.ndarray]:
    """From Gram's polynomials, which are orthonormal on n evenly spaced points."""
    degree = np.arange(1, _NODES)
    links = degree * np.sqrt((1 - (degree / n) ** 2) / (4 * degree**2 - 1))
    centre, half = 1.5 * n - 0.5, n / 2
    nodes = np.round(centre + half * linalg.eigvalsh_tridiagonal(np.zeros(_NODES), links))
    y = (nodes - centre) / half
    rows = [np.ones(_NODES), y / links[0]]
    for j in range(1, _NODES - 1):
        rows.append((y * rows[j] - links[j - 1] * rows[j - 1]) / links[j])
    # Every polynomial but the constant sums to zero.
    return nodes, np.linalg.solve(np.array(rows), n * np.eye(_NODES)[0])
