"""Where to integrate: parabolas in the plane of s that open to the left, around the poles.

In q = √(s − focus) a parabola is the vertical line Re q = q₀, the poles lie on the imaginary axis,
and exp(sk) is a Gaussian along the line. The trapezoid rule then converges geometrically.
"""

import math
from typing import NamedTuple

from numba import types

from .._jit import inline, routine
from .._records import POINTS
from ._workspace import CUMULATIVE, MIRRORED, NODES, Workspace, call_transform

# For times k within a factor 2 of k₀, take q₀√k₀ = 1.6 and a step in q of 0.26/√k₀. Rounding is
# then amplified by at most exp(2 · 1.6²) = 170, the poles alias at exp(−2π · 1.6/0.26) = 2e-17,
# and the last node has fallen to exp(−7.54²/2) = 5e-13 of the first.
OFFSET, _SHARED_STEP = 1.6, 0.26


class Contour(NamedTuple):
    """The nodes vertex + iy − bend · y², at y = 0, step, …, and the rightmost pole inside."""

    vertex: float
    step: float
    bend: float
    pole: float


CONTOUR = types.NamedUniTuple(types.float64, 4, Contour)


@inline
def focus_for(work: Workspace, integrand: int, excess: float) -> float:
    """The rightmost pole. The distribution function has one at zero; its complement has not."""
    decay = work.fixed[0].site.decay
    if integrand == CUMULATIVE and decay * excess < 1:
        return 0.0
    return math.log1p(-decay) if work.fixed[0].law.discrete else -decay


@routine
def off_zero(vertex: float, step: float, integrand: int) -> float:
    """The survival function's transform is 0/0 at s = 0, so keep a node from landing there."""
    return vertex + 0.02 * step if integrand == CUMULATIVE and abs(vertex) < 0.01 * step else vertex


@routine
def shared_contour(integrand: int, focus: float, excess: float) -> Contour:
    """The contour that serves all sites within a factor 2 of this time, but in the left tail."""
    height, step = OFFSET * OFFSET / excess, 2 * OFFSET * _SHARED_STEP / excess
    return Contour(off_zero(focus + height, step, integrand), step, 0.25 / height, focus)


@routine
def clearance(contour: Contour) -> float:
    """How far the pole is from the real axis of y."""
    height = contour.vertex - contour.pole
    return 2 * height / (1 + math.sqrt(max(1 - 4 * contour.bend * height, 0.0)))


@routine
def inner_contour(contour: Contour) -> Contour:
    """The parallel contour through the inner probe."""
    distance = probe_distance(contour, NODES + 1)
    stretch = 1 + 2 * contour.bend * distance
    vertex = contour.vertex + offset_of(contour, 0, NODES + 1).real
    return Contour(vertex, contour.step * stretch, contour.bend / stretch**2, contour.pole)


@inline
def mirror_lag(work: Workspace, contour: Contour) -> float:
    """How far to move a contour, as the mirrored poles lie behind the direct ones."""
    site = work.fixed[0].site
    return math.log1p(-min((site.mirror_decay - site.decay) * math.exp(-contour.vertex), 1.0))


@inline
def offset_of(contour: Contour, lap: int, j: int) -> complex:
    """s − vertex at point j of the grid that holds this lap of the nodes."""
    if j < NODES:
        y = (lap * NODES + j) * contour.step
        return complex(-contour.bend * y * y, y)
    distance = probe_distance(contour, j)
    return complex(distance + contour.bend * distance * distance, 0.0)


@inline
def probe_distance(contour: Contour, j: int) -> float:
    """Far enough for exp(−2π · distance/step) to be negligible, but short of the first pole."""
    return 12 * contour.step if j == NODES else -min(10 * contour.step, 0.875 * clearance(contour))


@inline
def evaluate_on(work: Workspace, part: int, contour: Contour, lap: int, gradient: bool) -> None:
    """Evaluate a part of the transform on one lap. The last site may have left its layers there."""
    grid = work.grids[int(part == MIRRORED)]
    note, wanted = grid.made_for, (contour.vertex, contour.step, contour.bend, float(lap))
    moved = (note[0], note[1], note[2], note[3]) != wanted
    if moved:
        note[0], note[1], note[2], note[3] = wanted
        for j in range(POINTS):
            grid.s[j] = contour.vertex + offset_of(contour, lap, j)
    call_transform(work.fixed[0].law.transform, (work, part, moved, gradient))
