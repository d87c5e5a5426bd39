"""The inversion integral (1/2πi) ∫ F(s) exp(st) ds at a batch of times, with an error bound.

Times are counted as the excess k over the earliest exit.
"""

import math

import numpy as np
from numba import types

from .._elementary import real_exp, rough_size
from .._jit import inline, kernel
from .._products import add_product
from .._records import POINTS
from ._aliasing import allow_for_growth, bound_aliasing
from ._contour import CONTOUR, Contour, evaluate_on, mirror_lag
from ._phasors import add_sum, tabulate_phasors
from ._saddle import ROOM_TO_GROW
from ._terms import LOG_HUGE, log_at_vertex, weigh_terms
from ._workspace import (
    CUMULATIVE,
    DIRECT,
    MIRRORED,
    NODES,
    ODD,
    ODD_MASS,
    TIMES,
    WORKSPACE,
    Workspace,
)


@kernel(WORKSPACE, types.int64, CONTOUR, types.int64, allocates=False)
def integrate(work: Workspace, integrand: int, contour: Contour, laps: int) -> None:
    """Fill the batch's `log_scale`, `integral` and errors, and but for ODD_MASS `d_integral`.

    A lap is one grid of nodes. A contour whose pole is not 0 may leave that point out, so it
    gives the distribution function less 1. `from_survival` reports whether that was taken.
    """
    fixed = work.fixed[0]
    batch, transform, site = fixed.batch, fixed.transform, fixed.site
    derivatives = 0 if integrand == ODD_MASS else len(work.d_integral)
    first, last = _clear(work, derivatives)

    # Alternating modes are at most exp(lag · k) of the largest term, and k times that in the
    # gradient. Cancellation can make the result 1e-6 of that term.
    lag = mirror_lag(work, contour) if fixed.law.discrete and integrand != ODD_MASS else -np.inf
    mirrored = lag * first + math.log(first) > -45
    batch.mirrored |= mirrored

    reference = rounding = sensitivity = 0.0
    for side in range(2 if mirrored else 1):
        path, less_one = contour, integrand == CUMULATIVE and contour.pole != 0 and side == DIRECT
        if side == MIRRORED:
            path = Contour(contour.vertex + lag, contour.step, contour.bend, contour.pole + lag)
            for i in range(TIMES):
                batch.factor[i] = batch.parity[i] * real_exp(lag * batch.excess[i])
        for lap in range(laps):
            evaluate_on(work, ODD if integrand == ODD_MASS else side, path, lap, derivatives > 0)
            if lap == 0 and integrand != ODD_MASS:
                # A constant adds nothing at t > 0, so drop the 1 where it would swamp the rest.
                less_one |= abs(transform.complement.real[0]) < 0.5
            if lap == 0 and side == DIRECT:
                reference, batch.from_survival = log_at_vertex(transform), less_one
                less_one &= reference < LOG_HUGE
                reference += site.earliest * path.vertex
                # An exponent's absolute rounding error is the term's relative one.
                span = site.earliest + last + 2 * site.detour * (integrand == ODD_MASS)
                rounding = 1e-16 * (3 + abs(transform.exponent.real[0]) + abs(path.vertex) * span)
            weigh_terms(work, side, integrand, path, lap, reference, less_one)
            cut = 1.0 * laps if lap == laps - 1 and path.bend > 0 else 0.0
            _add_lap(work, path, lap, derivatives, rounding, cut)
            if lap == 0:
                bound_aliasing(batch, transform, path)
                sensitivity = _sensitivity(work, derivatives)
            for i in range(TIMES):
                batch.error[i] += abs(batch.factor[i]) * batch.partial[i]
                batch.d_error[i] += abs(batch.factor[i]) * batch.partial[i] * sensitivity
    for i in range(TIMES):
        batch.log_scale[i] = reference + contour.vertex * batch.excess[i]
    if site.growth > ROOM_TO_GROW:
        allow_for_growth(work, integrand, contour, laps, sensitivity)


@inline
def _clear(work: Workspace, derivatives: int) -> tuple[float, float]:
    """Zero the sums. Returns the first and last times."""
    batch, first, last = work.fixed[0].batch, math.inf, 0.0
    for i in range(TIMES):
        batch.integral[i] = batch.error[i] = batch.d_error[i] = 0
        batch.factor[i] = 1
        first, last = min(first, batch.excess[i]), max(last, batch.excess[i])
    for row in work.d_integral[:derivatives]:
        for i in range(TIMES):
            row.at[i] = 0
    return first, last


@inline
def _add_lap(
    work: Workspace, contour: Contour, lap: int, derivatives: int, rounding: float, cut: float
) -> None:
    """Add to the integrals. `partial` gets the terms' rounding, and `cut` times the last term."""
    batch, transform = work.fixed[0].batch, work.fixed[0].transform
    phasors = work.phasors[0]
    tabulate_phasors(phasors, batch, contour, lap)
    add_sum(phasors, batch, transform.term, batch.integral)
    for q in range(derivatives):
        terms = work.d_log_transform[q]
        for j in range(POINTS):
            terms[j] *= transform.d_term[j]
        add_sum(phasors, batch, terms, work.d_integral[q].at)

    for j in range(POINTS):
        transform.rounding[j] *= rounding
    last = NODES - 1
    transform.rounding[last] += cut * rough_size(transform.term[last])
    for i in range(TIMES):
        batch.partial[i] = 0
    add_product(batch.partial, transform.rounding, phasors.size)


@inline
def _sensitivity(work: Workspace, derivatives: int) -> float:
    """How much larger the derivatives' terms are than the value's, and so their errors."""
    largest, transform = 0.0, work.fixed[0].transform
    for row in work.d_log_transform[:derivatives]:
        largest = max(largest, abs(row.real[0]))
    return largest / abs(transform.term.real[0]) * (1 + transform.roughness)
