"""Where to integrate: parabolas in the plane of s that open to the left, around the poles.

In q = √(s − focus) a parabola is the vertical line Re q = q₀, the poles lie on the imaginary axis,
and exp(sk) is a Gaussian along the line. The trapezoid rule then converges geometrically.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import types

from .._elementary import modulus
from .._jit import routine
from .._records import POINTS
from ._ladder import DIRECT, evaluate_layers, evaluate_transform
from ._parity import keep_odd_part
from ._workspace import NODES, Workspace

# What is integrated: the mass, the distribution function, or the mass of a rare odd time.
MASS, CUMULATIVE, ODD_MASS = 0, 1, 2

# For times k within a factor 2 of k₀, take q₀√k₀ = 1.6 and a step in q of 0.26/√k₀. Rounding is
# then amplified by at most exp(2 · 1.6²) = 170, the poles alias at exp(−2π · 1.6/0.26) = 2e-17,
# and the last node has fallen to exp(−7.54²/2) = 5e-13 of the first.
_OFFSET, _SHARED_STEP = 1.6, 0.26

# Each attempt at a hard time may come closer to the poles, where less cancels, and so steps finer
# for more laps. A row is the least q₀√k, a factor on the step, and the laps.
_ATTEMPTS = ((_OFFSET, 1.0, 1), (1.2, 0.8, 2), (0.4, 0.5, 12))
LAST_ATTEMPT = len(_ATTEMPTS) - 1


class Contour(NamedTuple):
    """The nodes vertex + iy − bend · y², at y = 0, step, 2 · step, …"""

    vertex: float
    step: float
    bend: float


CONTOUR = types.NamedUniTuple(types.float64, 3, Contour)


@routine
def _parabola(focus: float, q: float, step_in_q: float) -> Contour:
    return Contour(focus + q * q, 2 * q * step_in_q, 0.25 / (q * q))


@routine
def focus_for(work: Workspace, integrand: int, excess: float) -> float:
    """The rightmost pole. The distribution function has one at zero; its complement has not."""
    decay = work.fixed[0].medium.decay
    return 0.0 if integrand == CUMULATIVE and decay * excess < 1 else math.log1p(-decay)


@routine
def shared_contour(focus: float, excess: float) -> Contour:
    """The contour that serves all sites within a factor 2 of this time, but in the left tail."""
    return _parabola(focus, _OFFSET / math.sqrt(excess), _SHARED_STEP / math.sqrt(excess))


@routine
def saddle_contour(
    work: Workspace, integrand: int, release: float, focus: float, excess: float, attempt: int
) -> tuple[Contour, int]:
    """The contour through the integrand's minimum on the real axis, and its number of laps."""
    offset, refinement, laps = _ATTEMPTS[attempt]
    grid, transform = work.grids[DIRECT], work.fixed[0].transform
    grid.made_for[0], heights = np.nan, transform.term.real
    # The tilted mean excess is at most 1e6 sites · e⁻ˢ, so the saddle lies below s = 16.
    low, high = offset / math.sqrt(excess), 4.0
    q, curvature = low, excess  # exp(sk) alone has this curvature in q.
    for _ in range(8):
        ratio = (high / low) ** (1 / (POINTS - 1))
        for j in range(POINTS):
            grid.s[j] = focus + (low * ratio ** float(j)) ** 2
        evaluate_layers(work, DIRECT)
        evaluate_transform(work, DIRECT, release, False)
        if integrand == ODD_MASS:
            keep_odd_part(work, release)
        best = 0
        for j in range(POINTS):
            size = modulus(transform.amplitude[j])
            size /= abs(grid.sigma[j].real) if integrand == CUMULATIVE and focus == 0 else 1.0
            height = math.log(size) + transform.exponent[j].real
            heights[j] = height + (release + excess + 0.5) * grid.s[j].real
            best = j if heights[j] < heights[best] else best
        middle = min(max(best, 1), POINTS - 2)
        rise = heights[middle - 1] - 2 * heights[middle] + heights[middle + 1]
        q = low * ratio ** float(best)
        curvature = max(0.5 * rise / (q * math.log(ratio)) ** 2, excess)
        if rise < 1:  # Neighbours are within a standard deviation of each other.
            break
        low, high = low * ratio ** (middle - 1.0), low * ratio ** (middle + 1.0)

    # The Gaussian aliases at exp(−π²/0.3²), and the poles at exp(−45).
    vertex, step, bend = _parabola(focus, q, min(0.3 / math.sqrt(curvature), 2 * math.pi * q / 45))
    # At whole times the integrand is periodic, and the mirror stands for |Im s| > π/2. For the
    # first few odd times it has not faded by there, so they take the period whole, on a line.
    step, whole_period = refinement * step, 0.5 * math.pi / (laps * NODES - 1)
    if step > whole_period and integrand == ODD_MASS and excess == np.floor(excess):
        return Contour(vertex, whole_period, 0.0), laps
    return Contour(vertex, min(step, whole_period), bend), laps


@routine
def mirror_contour(work: Workspace, release: float, contour: Contour) -> Contour:
    """The same curve, moved left as far as the mirrored poles lie behind the direct ones."""
    medium = work.fixed[0].medium
    decay = medium.shallow_mirror_decay if release <= medium.shallows else medium.mirror_decay
    lag = min((decay - medium.decay) * math.exp(-contour.vertex), 1.0)
    return Contour(contour.vertex + math.log1p(-lag), contour.step, contour.bend)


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
    """Far enough for exp(−2π · distance/step) to be negligible, but an eighth short of the focus."""
    return 12 * contour.step if j == NODES else -min(10 * contour.step, 7 / (16 * contour.bend))


@routine
def place(work: Workspace, side: int, contour: Contour, lap: int) -> None:
    """Evaluate the layers on a lap of the contour, unless the last site left them there."""
    grid = work.grids[side]
    note = grid.made_for
    if (note[0], note[1], note[2], note[3]) == (contour[0], contour[1], contour[2], float(lap)):
        return
    note[0], note[1], note[2], note[3] = contour.vertex, contour.step, contour.bend, lap
    for j in range(POINTS):
        grid.s[j] = contour.vertex + offset_of(contour, lap, j)
    evaluate_layers(work, side)
