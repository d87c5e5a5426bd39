"""Where to integrate: parabolas in the plane of s that open to the left, around the poles.

In q = √(s − focus) a parabola is the vertical line Re q = q₀, the poles lie on the imaginary axis,
and exp(sk) is a Gaussian along the line. The trapezoid rule then converges geometrically.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import types

from .._elementary import modulus, real_exp
from .._jit import kernel, routine
from .._records import POINTS
from ._workspace import (
    CUMULATIVE,
    DIRECT,
    MIRRORED,
    NODES,
    ODD,
    ODD_MASS,
    WORKSPACE,
    Workspace,
    call_transform,
)

# For times k within a factor 2 of k₀, take q₀√k₀ = 1.6 and a step in q of 0.26/√k₀. Rounding is
# then amplified by at most exp(2 · 1.6²) = 170, the poles alias at exp(−2π · 1.6/0.26) = 2e-17,
# and the last node has fallen to exp(−7.54²/2) = 5e-13 of the first.
_OFFSET, _SHARED_STEP = 1.6, 0.26

# The attempts at a hard time. A row is the least q₀√k, a widening, a factor on the step, and laps.
# A layer with strong drift or decay delays by a fixed time τ, so that F grows as exp(−sτ) until
# −sτ is about half its Péclet number. A parabola widened by W has its focus W/k further left, and
# passes outside that growth. The last attempts come closer to the poles, where less cancels.
_ATTEMPTS = (
    (_OFFSET, 0.0, 1.0, 1),
    (2.0, 15.0, 1.0, 4),
    (2.0, 80.0, 1.0, 10),
    (2.0, 1000.0, 1.0, 32),
    (1.2, 0.0, 0.8, 2),
    (0.4, 0.0, 0.5, 12),
)
LAST_ATTEMPT = len(_ATTEMPTS) - 1
ROOM_TO_GROW = 4.0  # The plain contours have e⁴ to spare for such growth.


class Contour(NamedTuple):
    """The nodes vertex + iy − bend · y², at y = 0, step, …, and the rightmost pole inside."""

    vertex: float
    step: float
    bend: float
    pole: float


CONTOUR = types.NamedUniTuple(types.float64, 4, Contour)


@routine
def focus_for(work: Workspace, integrand: int, excess: float) -> float:
    """The rightmost pole. The distribution function has one at zero; its complement has not."""
    decay = work.fixed[0].site.decay
    if integrand == CUMULATIVE and decay * excess < 1:
        return 0.0
    return math.log1p(-decay) if work.fixed[0].law.discrete else -decay


@routine
def _off_zero(vertex: float, step: float, integrand: int) -> float:
    """The survival function's transform is 0/0 at s = 0, so keep a node from landing there."""
    return vertex + 0.02 * step if integrand == CUMULATIVE and abs(vertex) < 0.01 * step else vertex


@routine
def shared_contour(integrand: int, focus: float, excess: float) -> Contour:
    """The contour that serves all sites within a factor 2 of this time, but in the left tail."""
    height, step = _OFFSET * _OFFSET / excess, 2 * _OFFSET * _SHARED_STEP / excess
    return Contour(_off_zero(focus + height, step, integrand), step, 0.25 / height, focus)


@routine
def is_worth_trying(work: Workspace, attempt: int) -> bool:
    return work.fixed[0].site.growth > ROOM_TO_GROW or _ATTEMPTS[attempt][1] == 0


@kernel(WORKSPACE, types.int64, types.float64, types.float64, types.int64, allocates=False)
def saddle_contour(
    work: Workspace, integrand: int, focus: float, excess: float, attempt: int
) -> tuple[Contour, int]:
    """The contour through the integrand's minimum on the real axis, and its number of laps."""
    offset, widening, refinement, laps = _ATTEMPTS[attempt]
    q, curvature, least = _find_saddle(work, integrand, focus, excess, offset / math.sqrt(excess))
    pole = focus
    if integrand == CUMULATIVE and focus != 0:
        q, pole = _choose_tail(focus, excess, q, curvature, least)
    vertex, bend = focus + q * q, 0.25 / (q * q + widening / excess)
    clearance = _clearance(Contour(vertex, 0.0, bend, pole))
    # The Gaussian aliases at exp(−π²/0.3²), and the poles at exp(−45).
    step = refinement * min(2 * q * 0.3 / math.sqrt(curvature), 2 * math.pi * clearance / 45)
    if work.fixed[0].law.discrete:
        # At whole times the integrand is periodic, and the mirror stands for |Im s| > π/2. For the
        # first few odd times it has not faded by there, so they take the period whole, on a line.
        whole_period = 0.5 * math.pi / (laps * NODES - 1)
        if step > whole_period and integrand == ODD_MASS and excess == np.floor(excess):
            return Contour(vertex, whole_period, 0.0, pole), laps
        step = min(step, whole_period)
    return Contour(_off_zero(vertex, step, integrand), step, bend, pole), laps


@routine
def _choose_tail(
    focus: float, excess: float, q: float, curvature: float, least: float
) -> tuple[float, float]:
    """Given the density's saddle, the q and the pole for the distribution or survival function."""
    at_zero, margin = math.sqrt(-focus), 2.5 / math.sqrt(2 * curvature)
    if -focus * excess > 10 and q > at_zero - margin:
        # A narrow law, up to 2.5 deviations past its mean: pass that far right of the pole at 0.
        return max(q, at_zero + margin), 0.0
    if q > at_zero and least < -3:  # The left tail, by Chernoff's bound.
        return q, 0.0
    return min(q, math.sqrt(2 / excess - focus)), focus  # The 1 in F − 1 grows as exp(sk).


@routine
def _clearance(contour: Contour) -> float:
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


@routine
def _find_saddle(
    work: Workspace, integrand: int, focus: float, excess: float, low: float
) -> tuple[float, float, float]:
    """The q above `low` where the log-integrand is least, half its curvature, and its value."""
    fixed, grid = work.fixed[0], work.grids[DIRECT]
    transform, time = fixed.transform, fixed.site.earliest + excess + 0.5 * fixed.law.discrete
    grid.made_for[0], heights = np.nan, transform.term.real
    # On a lattice the tilted mean excess is at most 1e6 sites · e⁻ˢ, so the saddle has s < 16.
    high = (
        4.0
        if fixed.law.discrete
        else 100 * low + math.sqrt(-focus) + fixed.site.saddle_limit / excess
    )
    q, curvature, least = low, excess, 0.0  # exp(sk) alone has this curvature in q.
    for _ in range(8):
        stride = math.log(high / low) / (POINTS - 1)
        for j in range(POINTS):
            grid.s[j] = focus + (low * real_exp(stride * j)) ** 2
        call_transform(
            fixed.law.transform, (work, ODD if integrand == ODD_MASS else DIRECT, True, False)
        )
        best = 0
        for j in range(POINTS):
            size = modulus(transform.amplitude[j])
            size /= grid.sigma.real[j] if integrand == CUMULATIVE and focus == 0 else 1.0
            heights[j] = math.log(size) + transform.exponent.real[j] + time * grid.s.real[j]
            best = j if heights[j] < heights[best] else best
        middle = min(max(best, 1), POINTS - 2)
        rise = heights[middle - 1] - 2 * heights[middle] + heights[middle + 1]
        q, least = low * real_exp(stride * best), heights[best]
        curvature = max(0.5 * rise / (q * stride) ** 2, excess)
        if rise < 1:  # Neighbours are within a standard deviation of each other.
            break
        low, high = low * real_exp(stride * (middle - 1)), low * real_exp(stride * (middle + 1))
    return q, curvature, least


@routine
def mirror_lag(work: Workspace, contour: Contour) -> float:
    """How far to move a contour, as the mirrored poles lie behind the direct ones."""
    site = work.fixed[0].site
    return math.log1p(-min((site.mirror_decay - site.decay) * math.exp(-contour.vertex), 1.0))


@routine
def offset_of(contour: Contour, lap: int, j: int) -> complex:
    """s − vertex at point j of the grid that holds this lap of the nodes."""
    if j < NODES:
        y = (lap * NODES + j) * contour.step
        return complex(-contour.bend * y * y, y)
    distance = probe_distance(contour, j)
    return complex(distance + contour.bend * distance * distance, 0.0)


@routine
def probe_distance(contour: Contour, j: int) -> float:
    """Far enough for exp(−2π · distance/step) to be negligible, but short of the first pole."""
    return 12 * contour.step if j == NODES else -min(10 * contour.step, 0.875 * _clearance(contour))


@routine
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
