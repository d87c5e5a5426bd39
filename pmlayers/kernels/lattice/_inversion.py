"""The law at a batch of times: try the shared contour, then saddles, until every error is small."""

import math

import numpy as np
from numba import types

from .._jit import inline, kernel, routine
from ._contour import (
    CUMULATIVE,
    LAST_ATTEMPT,
    MASS,
    ODD_MASS,
    focus_for,
    saddle_contour,
    shared_contour,
)
from ._parity import detour_to_rest
from ._quadrature import integrate
from ._warnings import ROUGH_GRADIENT, warn
from ._workspace import TIMES, WORKSPACE, Workspace

# The promise, relative to max(1, |value|) and to max(1, the largest derivative in log h).
VALUE_TOLERANCE, GRADIENT_TOLERANCE = 1e-9, 1e-6

# Past μ₁k = 1e5 the second mode, at least 0.1% faster, is down by e⁻¹⁰⁰ and the law is geometric.
# A contour would have to resolve the first pole to a part in μ₁k.
_GEOMETRIC = 1e5


@kernel(WORKSPACE, types.int64, types.float64, types.float64)
def invert(work: Workspace, integrand: int, release: float, centre: float) -> bool:
    """Fill `table` with the log-mass or the log-odds of having left, at the batch's times.

    The times lie within a factor 2 of `centre`. A value that could not be resolved is NaN.
    Returns whether parity made a difference.
    """
    batch, start = work.fixed[0].batch, _GEOMETRIC / work.fixed[0].medium.decay
    batch.mirrored = False
    geometric = centre > 2 * start
    if geometric:
        batch.count = 2
        for i in range(TIMES):
            batch.requested[i], batch.excess[i] = batch.excess[i], start * (1 + i % 2)
    _resolve(work, integrand, release, math.sqrt(2) * start if geometric else centre)
    if geometric:
        for row in work.table:
            first, rise = row.at[0], row.at[1] - row.at[0]
            for i in range(TIMES):
                batch.excess[i] = batch.requested[i]
                row.at[i] = first + rise * (batch.excess[i] / start - 1)
    return batch.mirrored


@routine
def _resolve(work: Workspace, integrand: int, release: float, centre: float) -> None:
    batch = work.fixed[0].batch
    detour = detour_to_rest(work, release) if integrand == MASS else 0.0
    for i in range(TIMES):
        impossible = batch.parity[i] < 0 and batch.excess[i] < detour
        batch.pending[i] = not impossible
        if impossible:
            _give_constant(work, i, -np.inf)
    focus = focus_for(work, integrand, centre)
    integrate(work, integrand, release, shared_contour(focus, centre), 1, focus != 0)
    for i in range(batch.count):
        _accept(work, integrand, i, False)
    for i in range(batch.count):
        if batch.pending[i]:
            _resolve_by_saddle(work, integrand, release, i)


@routine
def _resolve_by_saddle(work: Workspace, integrand: int, release: float, i: int) -> None:
    """Settle time i, and any other that its contours happen to serve."""
    batch = work.fixed[0].batch
    focus = focus_for(work, integrand, batch.excess[i])
    for attempt in range(LAST_ATTEMPT + 1):
        contour, laps = saddle_contour(work, integrand, release, focus, batch.excess[i], attempt)
        integrate(work, integrand, release, contour, laps, focus != 0)
        for other in range(i, batch.count):
            _accept(work, integrand, other, other == i and attempt == LAST_ATTEMPT)
        if batch.pending[i] and batch.mirrored and batch.parity[i] < 0 and integrand == MASS:
            _accept_rare_parity(work, release, focus, i, attempt)
        if not batch.pending[i]:
            return
    _give_constant(work, i, np.nan)


@routine
def _give_constant(work: Workspace, i: int, value: float) -> None:
    for row in work.table:
        row.at[i] = 0
    work.table[0].at[i], work.fixed[0].batch.pending[i] = value, False


@inline
def _accurate(value: float, relative_error: float, last_resort: bool) -> bool:
    """Whether an error bound meets the promise, by a factor 10 that interpolation will need."""
    allowed = VALUE_TOLERANCE * (1.0 if last_resort else 0.1) * max(1.0, abs(value))
    return 0 <= relative_error <= min(allowed, 0.1 * GRADIENT_TOLERANCE) and abs(value) < np.inf


@inline
def _largest_derivative(work: Workspace, i: int) -> float:
    largest = 0.0
    for layer in range(len(work.d_integral)):
        largest = max(largest, abs(work.d_integral[layer].at[i]))
    return largest


@inline
def _accept(work: Workspace, integrand: int, i: int, last_resort: bool) -> None:
    """Move time i into `table` if it is pending and its integral is accurate enough."""
    batch = work.fixed[0].batch
    if not batch.pending[i]:
        return
    sign = -1.0 if integrand == CUMULATIVE and batch.from_survival else 1.0
    integral = sign * batch.integral[i]
    value, slope = batch.log_scale[i] + math.log(integral), 1 / integral
    if integrand == CUMULATIVE:
        other_tail = -math.expm1(value)
        value, slope = sign * (value - math.log(other_tail)), slope / other_tail
    allowed = GRADIENT_TOLERANCE * max(1.0, slope * _largest_derivative(work, i))
    if not (last_resort or batch.d_error[i] * slope <= 0.1 * allowed):
        return
    if _accurate(value, batch.error[i] * slope, last_resort):
        if batch.d_error[i] * slope > allowed:
            warn(ROUGH_GRADIENT)
        work.table[0].at[i], batch.pending[i] = value, False
        for layer in range(len(work.d_integral)):
            work.table[1 + layer].at[i] = work.d_integral[layer].at[i] * slope


@routine
def _accept_rare_parity(
    work: Workspace, release: float, focus: float, i: int, attempt: int
) -> None:
    """Take time i's mass from the odd part alone, and its derivatives from the last integral.

    Those do not cancel: any fall of h from 0.5 allows rests on the shortest paths.
    """
    batch = work.fixed[0].batch
    log_scale, largest = batch.log_scale[i], _largest_derivative(work, i)
    if not batch.d_error[i] <= 0.1 * GRADIENT_TOLERANCE * largest:
        return
    detour = detour_to_rest(work, release)
    for other in range(TIMES):
        batch.excess[other] -= detour
    contour, laps = saddle_contour(work, ODD_MASS, release, focus, batch.excess[i], attempt)
    integrate(work, ODD_MASS, release, contour, laps, False)
    for other in range(TIMES):
        batch.excess[other] += detour
    value = batch.log_scale[i] + math.log(batch.integral[i])
    if not _accurate(value, batch.error[i] / batch.integral[i], attempt == LAST_ATTEMPT):
        return
    work.table[0].at[i], batch.pending[i] = value, False
    slope = math.exp(log_scale - value)
    for layer in range(len(work.d_integral)):
        derivative = work.d_integral[layer].at[i]
        # The true slope can exceed any float. Rounding noise must not overflow along with it.
        noise = abs(derivative) < 1e-9 * largest and largest * slope > 1e290
        work.table[1 + layer].at[i] = 0.0 if noise else derivative * slope
