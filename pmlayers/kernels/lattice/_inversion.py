"""The law at a batch of times: try the shared contour, then saddles, until every error is small."""

import math

import numpy as np
from numba import types

from .._jit import kernel, routine
from ._contour import (
    CUMULATIVE,
    MASS,
    NODES,
    ODD_MASS,
    Contour,
    focus_for,
    saddle_contour,
    shared_contour,
)
from ._parity import earliest_odd_excess
from ._quadrature import integrate
from ._workspace import TIMES, WORKSPACE, Workspace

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
    first_odd = earliest_odd_excess(work, release) if integrand == MASS else 0.0
    for i in range(TIMES):
        impossible = batch.parity[i] < 0 and batch.excess[i] < first_odd
        batch.pending[i] = i < batch.count and not impossible
        if impossible:
            _give_constant(work, i, -np.inf)
    focus = focus_for(work, integrand, centre)
    integrate(work, integrand, release, shared_contour(focus, centre), 1, focus != 0)
    _accept(work, integrand)

    for i in range(TIMES):
        if not batch.pending[i]:
            continue
        focus = focus_for(work, integrand, batch.excess[i])
        saddle = saddle_contour(work, integrand, release, focus, batch.excess[i])
        for attempt in range(3):
            contour, laps = _refined(saddle, attempt)
            integrate(work, integrand, release, contour, laps, focus != 0)
            _accept(work, integrand)
            if batch.pending[i] and batch.mirrored and batch.parity[i] < 0 and integrand == MASS:
                _accept_rare_parity(work, release, focus, i, attempt)
            if not batch.pending[i]:
                break
        if batch.pending[i]:
            _give_constant(work, i, np.nan)


@routine
def _refined(contour: Contour, attempt: int) -> tuple[Contour, int]:
    """Each attempt is finer and reaches further, but a whole period stays as it is."""
    if contour.bend == 0:
        return contour, 1
    step = contour.step * (1.0, 0.7, 0.35)[attempt]
    laps = min((1, 2, 12)[attempt], max(int(0.5 * math.pi / (NODES * step)), 1))
    return Contour(contour.vertex, step, contour.bend), laps


@routine
def _give_constant(work: Workspace, i: int, value: float) -> None:
    for row in work.table:
        row.at[i] = 0
    work.table[0].at[i], work.fixed[0].batch.pending[i] = value, False


@routine
def _accurate(value: float, relative_error: float) -> bool:
    """A tenth of the promised 1e-9 · max(1, |value|), and a thirtieth of the gradient's 1e-6."""
    return 0 <= relative_error <= min(1e-10 * max(1.0, abs(value)), 3e-8) and abs(value) < np.inf


@routine
def _accept(work: Workspace, integrand: int) -> None:
    """Move into `table` every pending time whose integral is accurate enough."""
    batch = work.fixed[0].batch
    sign = -1.0 if integrand == CUMULATIVE and batch.from_survival else 1.0
    for i in range(TIMES):
        if not batch.pending[i]:
            continue
        integral = sign * batch.integral[i]
        value, slope = batch.log_scale[i] + math.log(integral), 1 / integral
        if integrand == CUMULATIVE:
            other_tail = -math.expm1(value)
            value, slope = sign * (value - math.log(other_tail)), slope / other_tail
        if _accurate(value, batch.error[i] * slope):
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
    log_scale, largest = batch.log_scale[i], 0.0
    for row in work.d_integral:
        largest = max(largest, abs(row.at[i]))
    if len(work.d_integral) and not batch.error[i] < 3e-8 * largest:
        return
    saddle = saddle_contour(work, ODD_MASS, release, focus, batch.excess[i])
    contour, laps = _refined(saddle, attempt)
    integrate(work, ODD_MASS, release, contour, laps, False)
    value = batch.log_scale[i] + math.log(batch.integral[i])
    if not _accurate(value, batch.error[i] / batch.integral[i]):
        return
    work.table[0].at[i], batch.pending[i] = value, False
    slope = math.exp(log_scale - value)
    for layer in range(len(work.d_integral)):
        derivative = work.d_integral[layer].at[i]
        # The true slope can exceed any float. Rounding noise must not overflow along with it.
        noise = abs(derivative) < 1e-9 * largest and largest * slope > 1e290
        work.table[1 + layer].at[i] = 0.0 if noise else derivative * slope
