"""The terms of the trapezoid rule on one lap of a contour, as far as they do not depend on time."""

import math
from typing import Any

from .._elementary import exp, reciprocal, rough_size, scaled
from .._jit import routine
from .._records import POINTS
from ._contour import Contour
from ._workspace import CUMULATIVE, NODES, Workspace

LOG_HUGE = 300  # Past this F − 1 is F, and might overflow.


@routine
def log_at_vertex(transform: Any) -> float:
    return math.log(abs(transform.amplitude.real[0])) + transform.exponent.real[0]


@routine
def weigh_terms(
    work: Workspace,
    side: int,
    integrand: int,
    contour: Contour,
    lap: int,
    reference: float,
    less_one: bool,
) -> None:
    """Make each term but for its phasor: `term` from F or F − 1, and `d_term` from F."""
    grid, transform = work.grids[side], work.fixed[0].transform
    earliest, discrete = work.fixed[0].site.earliest, 1.0 * work.fixed[0].law.discrete
    term, exponent, width = transform.term, transform.exponent, contour.step / math.pi
    slope, first = 2 * contour.bend * contour.step * width, lap * NODES
    last = round(0.5 * math.pi / contour.step) if contour.bend == 0 else 0  # Of a whole period.
    for j in range(POINTS):
        halved = first + j == 0 or first + j == last
        term[j] = complex(0.5 * width if halved else width, slope * (first + j))
        exponent[j] = scaled(grid.s[j], earliest) - reference + (0j if less_one else exponent[j])
    for j in range(NODES, POINTS):  # A probe's exponential could overflow without its phasor.
        term[j], transform.probe_exponent[j - NODES], exponent[j] = width + 0j, exponent[j].real, 0j
    if integrand == CUMULATIVE:  # Summing over whole times multiplies by eˢ/(eˢ ∓ 1), not 1/s.
        for j in range(POINTS):
            sigma = grid.sigma[j]
            term[j] *= (scaled(sigma, discrete) + 1) * reciprocal(sigma + 2.0 * side)
    for j in range(POINTS):
        term[j] *= exp(exponent[j])
    floor = transform.floor if less_one else 0.0
    for j in range(POINTS):
        weight = term[j]
        full = weight * (1 - transform.complement[j] if less_one else transform.amplitude[j])
        term[j], transform.d_term[j] = -weight * transform.complement[j] if less_one else full, full
        transform.rounding[j] = rough_size(term[j]) + floor * rough_size(weight)
