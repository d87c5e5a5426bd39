"""Contours for one hard time, through the saddle point of its integrand."""

import math

import numpy as np
from numba import types

from .._elementary import modulus, real_exp
from .._jit import kernel, routine
from .._records import POINTS
from ._contour import OFFSET, Contour, clearance, off_zero
from ._workspace import (
    CUMULATIVE,
    DIRECT,
    NODES,
    ODD,
    ODD_MASS,
    WORKSPACE,
    Workspace,
    call_transform,
)

# The attempts at a hard time. A row is the least q₀√k, a widening, a factor on the step, and laps.
# A layer with strong drift or decay delays by a fixed time τ, so that F grows as exp(−sτ) until
# −sτ is about half its Péclet number. A parabola widened by W has its focus W/k further left, and
# passes outside that growth. The last attempts come closer to the poles, where less cancels.
_ATTEMPTS = (
    (OFFSET, 0.0, 1.0, 1),
    (2.0, 15.0, 1.0, 4),
    (2.0, 80.0, 1.0, 10),
    (2.0, 1000.0, 1.0, 32),
    (1.2, 0.0, 0.8, 2),
    (0.4, 0.0, 0.5, 12),
)
LAST_ATTEMPT = len(_ATTEMPTS) - 1
ROOM_TO_GROW = 4.0  # The plain contours have e⁴ to spare for such growth.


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
    room = clearance(Contour(vertex, 0.0, bend, pole))
    # The Gaussian aliases at exp(−π²/0.3²), and the poles at exp(−45).
    step = refinement * min(2 * q * 0.3 / math.sqrt(curvature), 2 * math.pi * room / 45)
    if work.fixed[0].law.discrete:
        # At whole times the integrand is periodic, and the mirror stands for |Im s| > π/2. For the
        # first few odd times it has not faded by there, so they take the period whole, on a line.
        whole_period = 0.5 * math.pi / (laps * NODES - 1)
        if step > whole_period and integrand == ODD_MASS and excess == np.floor(excess):
            return Contour(vertex, whole_period, 0.0, pole), laps
        step = min(step, whole_period)
    return Contour(off_zero(vertex, step, integrand), step, bend, pole), laps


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
