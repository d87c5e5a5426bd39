"""The slowest modes of a medium, by counting the zeros of a solution (Sturm's theorem)."""

import math
from typing import Any

import numpy as np

from .._jit import routine
from ..inversion import GEOMETRIC

# Modes too close to part by μ₁t = 4e8 add a few times log t, which is within the promise by then.
SURELY_GEOMETRIC = 4e8


@routine
def threshold(layer: Any) -> float:
    """A mode that decays more slowly than this cannot live in the layer, only tunnel through."""
    return layer.decay + 0.25 * layer.drift * layer.drift / layer.D


@routine
def find_slowest(layers: np.ndarray, end: int) -> float:
    """μ₁, from below, of the medium up to interface `end`. Notes it in the layer before that."""
    last = layers[end - 1]
    if last.slowest > 0:
        return last.slowest
    low, high = 1e-150, 1e152
    for layer in layers[:end]:
        high = min(high, threshold(layer) + 10 * layer.D / layer.length**2)  # 10 is past π².
    while high > low * (1 + 1e-10):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (low, middle) if _count_modes(layers, end, middle) else (middle, high)
    # Drift can make the second mode's weight larger by e^Péclet, so leave it e⁻¹⁰⁰⁰ behind.
    last.slowest, last.geometric_from = low, GEOMETRIC / low
    while (
        last.geometric_from * low < 0.5 * SURELY_GEOMETRIC
        and _count_modes(layers, end, low + 1000 / last.geometric_from) > 1
    ):
        last.geometric_from *= 4
    return low


@routine
def _count_modes(layers: np.ndarray, end: int, rate: float) -> float:
    """The zeros of the solution at s = −rate: as many as there are modes slower than that."""
    zeros, (value, flux) = 0.0, (1.0, 0.0) if end == len(layers) else (0.0, 1.0)
    for i in range(end - 1, -1, -1):
        layer = layers[i]
        a, sigma = 0.5 * layer.drift / layer.D, layer.decay - rate
        square = a * a + sigma / layer.D
        root = math.sqrt(abs(square))
        if square < 0:
            phase = root * layer.length
            spread, even = math.sin(phase) / root, math.cos(phase)
            near, far = even + a * spread, even - a * spread
            start = math.atan2(a * value + flux / layer.D, root * value)
            zeros += np.floor((phase - start) / math.pi + 0.5)
        else:  # As in `_segment`, in the form that keeps an exponentially small flux.
            fade = math.expm1(-2 * root * layer.length)
            spread = -0.5 * fade / root if root else layer.length
            echo = math.exp(-2 * root * layer.length)
            large = root + abs(a)
            small = sigma / (layer.D * large) if large else 0.0
            near = echo + spread * (large if a > 0 else small)
            far = echo + spread * (small if a > 0 else large)
        growth = near * value + spread * flux / layer.D
        zeros += square >= 0 and growth < 0
        value, flux = 1.0, (far * flux + sigma * spread * value) / growth
    return zeros
