"""The law at a batch of times: try the shared contour, then saddles, until every error is small."""

import math

import numpy as np
from numba import types

from .._elementary import real_expm1, real_log
from .._jit import inline, kernel, routine
from ._contour import focus_for, shared_contour
from ._quadrature import integrate
from ._saddle import LAST_ATTEMPT, is_worth_trying, saddle_contour
from ._warnings import ROUGH_GRADIENT, warn
from ._workspace import CUMULATIVE, MASS, ODD_MASS, SOLVE, TIMES, WORKSPACE, Workspace

GRADIENT_TOLERANCE = 1e-6  # Relative to max(1, the largest derivative).

# A contour must resolve the first pole to a part in μ₁k. Laws go geometric here if they can.
GEOMETRIC = 1e5

_REACH = 1.4  # Two contours, each for this factor either way, can cover a window.


@kernel(*SOLVE, allocates=False)
def invert(work: Workspace, integrand: int, centre: float) -> bool:
    """Fill `table` with the log-density or the log-odds of having left, at the batch's times.

    The times lie within a factor 2 of `centre`. A value that could not be resolved is NaN.
    Returns whether parity made a difference.
    """
    batch, start = work.fixed[0].batch, work.fixed[0].site.geometric_from
    batch.mirrored = False
    geometric = centre > 2 * start
    if geometric:
        batch.count, batch.lenient = 2, False
        for i in range(TIMES):
            batch.requested[i], batch.excess[i] = batch.excess[i], start * (1 + i % 2)
    _resolve(work, integrand, math.sqrt(2) * start if geometric else centre)
    if geometric:
        for row in work.table:
            first, rise = row.at[0], row.at[1] - row.at[0]
            for i in range(TIMES):
                batch.excess[i] = batch.requested[i]
                row.at[i] = first + rise * (batch.excess[i] / start - 1)
    return batch.mirrored


@inline
def _resolve(work: Workspace, integrand: int, centre: float) -> None:
    batch = work.fixed[0].batch
    detour = work.fixed[0].site.detour if integrand == MASS else 0.0
    count = batch.count
    for i in range(TIMES):
        batch.pending[i] = i < count
    for i in range(TIMES if detour else 0):
        if batch.parity[i] < 0 and batch.excess[i] < detour:
            _give_constant(work, i, -np.inf)
    focus = focus_for(work, integrand, centre)
    integrate(work, integrand, shared_contour(integrand, focus, centre), 1)
    _accept(work, integrand, -1)
    for first in range(count):
        while batch.pending[first]:
            # A saddle's contour serves times on both sides of its own, so aim past the first.
            aim = first
            for i in range(first, count):
                is_near = batch.excess[aim] < batch.excess[i] < _REACH * batch.excess[first]
                aim = i if batch.pending[i] and is_near else aim
            _resolve_by_saddle(work, integrand, aim)


@routine
def _resolve_by_saddle(work: Workspace, integrand: int, i: int) -> None:
    """Settle time i, and any other that its contours happen to serve."""
    batch, transform = work.fixed[0].batch, work.fixed[0].transform
    focus = focus_for(work, integrand, batch.excess[i])
    for attempt in range(LAST_ATTEMPT + 1):
        if not is_worth_trying(work, attempt):
            continue
        contour, laps = saddle_contour(work, integrand, focus, batch.excess[i], attempt)
        transform.careful = attempt >= LAST_ATTEMPT - 1
        integrate(work, integrand, contour, laps)
        transform.careful = False
        _accept(work, integrand, i if attempt == LAST_ATTEMPT else -1)
        if batch.pending[i] and batch.mirrored and batch.parity[i] < 0 and integrand == MASS:
            _accept_rare_parity(work, focus, i, attempt)
        if not batch.pending[i]:
            return
    _give_constant(work, i, np.nan)


@routine
def _give_constant(work: Workspace, i: int, value: float) -> None:
    for row in work.table:
        row.at[i] = 0
    work.table[0].at[i], work.fixed[0].batch.pending[i] = value, False


@inline
def _accurate(work: Workspace, value: float, relative_error: float, last_resort: bool) -> bool:
    """Whether an error bound meets the promise, by a factor 10 that interpolation will need."""
    allowed = work.fixed[0].law.tolerance * (1.0 if last_resort else 0.1) * max(1.0, abs(value))
    allowed = min(allowed, 1e-4)  # Where a relative error is still one in the log.
    return (relative_error >= 0) & (relative_error <= allowed) & (abs(value) < np.inf)


@kernel(WORKSPACE, types.int64, types.int64, allocates=False)
def _accept(work: Workspace, integrand: int, last_resort: int) -> None:
    """Move into `table` each pending time that is accurate. One time may have no attempts left."""
    batch = work.fixed[0].batch
    value, slope, largest = batch.value, batch.slope, batch.partial
    sign = -1.0 if integrand == CUMULATIVE and batch.from_survival else 1.0
    for i in range(TIMES if batch.lenient else 0):
        error = batch.error[i] + batch.d_error[i]
        if batch.log_scale[i] + real_log(error) < batch.slack[i]:
            batch.integral[i] = sign * max(sign * batch.integral[i], error)
            batch.error[i] = batch.d_error[i] = 0
    for i in range(TIMES):
        value[i] = batch.log_scale[i] + real_log(sign * batch.integral[i])
        slope[i], largest[i] = sign / batch.integral[i], 0
    if integrand == CUMULATIVE:
        for i in range(TIMES):
            other_tail = -real_expm1(value[i])
            value[i], slope[i] = sign * (value[i] - real_log(other_tail)), slope[i] / other_tail
    for row in work.d_integral:
        for i in range(TIMES):
            largest[i] = max(largest[i], abs(row.at[i]))

    for i in range(TIMES):
        rough = batch.d_error[i] * slope[i] / max(1.0, largest[i] * slope[i]) / GRADIENT_TOLERANCE
        accurate = _accurate(work, value[i], batch.error[i] * slope[i], i == last_resort)
        batch.accepted[i] = batch.pending[i] & accurate & ((rough <= 0.1) | (i == last_resort))
        batch.pending[i] -= batch.accepted[i]
        largest[i] = rough
    if last_resort >= 0 and batch.accepted[last_resort] and largest[last_resort] > 1:
        warn(ROUGH_GRADIENT)

    values = work.table[0].at
    for i in range(TIMES):
        values[i] = value[i] if batch.accepted[i] else values[i]
    for q in range(len(work.d_integral)):
        derivatives, integrals = work.table[1 + q].at, work.d_integral[q].at
        for i in range(TIMES):
            derivatives[i] = integrals[i] * slope[i] if batch.accepted[i] else derivatives[i]


@routine
def _accept_rare_parity(work: Workspace, focus: float, i: int, attempt: int) -> None:
    """Take time i's mass from the odd part alone, and its derivatives from the last integral.

    Those do not cancel: any fall of h from 0.5 allows rests on the shortest paths.
    """
    batch = work.fixed[0].batch
    log_scale, largest = batch.log_scale[i], 0.0
    for row in work.d_integral:
        largest = max(largest, abs(row.at[i]))
    if not batch.d_error[i] <= 0.1 * GRADIENT_TOLERANCE * largest:
        return
    detour = work.fixed[0].site.detour
    for other in range(TIMES):
        batch.excess[other] -= detour
    contour, laps = saddle_contour(work, ODD_MASS, focus, batch.excess[i], attempt)
    integrate(work, ODD_MASS, contour, laps)
    for other in range(TIMES):
        batch.excess[other] += detour
    value = batch.log_scale[i] + math.log(batch.integral[i])
    if not _accurate(work, value, batch.error[i] / batch.integral[i], attempt == LAST_ATTEMPT):
        return
    work.table[0].at[i], batch.pending[i] = value, False
    slope = math.exp(log_scale - value)
    for q in range(len(work.d_integral)):
        derivative = work.d_integral[q].at[i]
        # The true slope can exceed any float. Rounding noise must not overflow along with it.
        noise = abs(derivative) < 1e-9 * largest and largest * slope > 1e290
        work.table[1 + q].at[i] = 0.0 if noise else derivative * slope
