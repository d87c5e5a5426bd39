"""The random walk itself, one step at a time."""

import numpy as np
from numba import types

from .._jit import VECTOR, kernel
from ._medium import mean_exit_time


@kernel(VECTOR, types.int64, types.npy_rng)
def walk(crossing: np.ndarray, site: int, rng: np.random.Generator) -> int:
    """One exit time. `crossing[j]` is the rate of the bond from site j to j + 1: 0 at the wall."""
    steps = 0
    while site > 0:
        u, toward = rng.random(), crossing[site - 1]
        site += (u < toward + crossing[site]) - 2 * (u < toward)
        steps += 1
    return steps


@kernel(VECTOR, VECTOR, types.float64)
def expected_steps(h: np.ndarray, thickness: np.ndarray, release: float) -> float:
    return mean_exit_time(h, thickness, release)
