"""Where the other parameters will be at the next point of a profile."""

import math
from collections.abc import Iterator

import numpy as np

from pmlayers.profiling._problem import Array, Box
from pmlayers.profiling.fitting import Curvature, Point


def along_path(near: Point, far: Point, value: float) -> Iterator[Array]:
    """Guesses at `value` from two points of the path: on a line, then on log scales.

    The log scales follow ridges such as a·b = c or a·exp(b) = c over many decades.
    """
    shares = [(value - near.value) / (far.value - near.value)]
    yield near.x + shares[0] * (far.x - near.x)
    if value * near.value > 0 and far.value * near.value > 0 and far.value / near.value != 1:
        shares.append(math.log(value / near.value) / math.log(far.value / near.value))
        yield near.x + shares[1] * (far.x - near.x)
    for share in reversed(shares):
        geometric = near.x * (far.x / near.x) ** share
        usable = (near.x * far.x > 0) & np.isfinite(geometric)
        yield np.where(usable, geometric, near.x + share * (far.x - near.x))
    if value * near.value < 0 < far.value * near.value and far.value / near.value != 1:
        # Past zero, a ridge a·b = c carries on with both signs changed.
        share = math.log(-value / near.value) / math.log(far.value / near.value)
        moved = np.abs(far.x - near.x) > 0.01 * np.abs(near.x)
        yield np.where(moved, -near.x * np.abs(far.x / near.x) ** share, near.x)
    yield near.x
    yield far.x


def tangent(curvature: Curvature, x: Array, box: Box, gradient: Array) -> tuple[Array, float]:
    """How `x` moves per unit of a quantity with this `gradient`, and its standard error.

    Both come from the quadratic model at a minimum. Coordinates on a bound stay there, unless the
    quantity depends on them.
    """
    inside = (box.lower < x) & (x < box.upper)
    free = np.flatnonzero(inside | ((box.lower < box.upper) & (gradient != 0)))
    scale = curvature.scale(box.reach(x))[free]
    values, vectors = np.linalg.eigh(curvature.matrix[free[:, None], free] * scale * scale[:, None])
    direction = np.zeros(x.size)
    along = (gradient[free] * scale) @ vectors / np.maximum(np.abs(values), 1e-13)
    direction[free] = scale * (vectors @ along)
    variance = float(direction @ gradient)
    if not 0 < variance < math.inf:
        return np.zeros(x.size), math.inf
    return direction / variance, math.sqrt(variance)
