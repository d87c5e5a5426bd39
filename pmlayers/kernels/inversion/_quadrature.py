"""The inversion integral (1/2πi) ∫ F(s) exp(st) ds at a batch of times, with an error bound.

Times are counted as the excess k over the earliest exit.
"""

import math
from typing import Any

import numpy as np
from numba import types

from .._elementary import exp, modulus, real_exp, reciprocal, rough_size, scaled
from .._jit import kernel, routine
from .._products import add_product
from .._records import POINTS
from ._contour import (
    CONTOUR,
    ROOM_TO_GROW,
    Contour,
    evaluate_on,
    inner_contour,
    mirror_lag,
    offset_of,
    probe_distance,
)
from ._phasors import add_sum, tabulate_phasors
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

_LOG_HUGE = 300  # Past this F − 1 is F, and might overflow.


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
                reference, batch.from_survival = _log_at_vertex(transform), less_one
                less_one &= reference < _LOG_HUGE
                reference += site.earliest * path.vertex
                # An exponent's absolute rounding error is the term's relative one.
                span = site.earliest + last + 2 * site.detour * (integrand == ODD_MASS)
                rounding = 1e-16 * (3 + abs(transform.exponent.real[0]) + abs(path.vertex) * span)
            _weigh_terms(work, side, integrand, path, lap, reference, less_one)
            cut = 1.0 * laps if lap == laps - 1 and path.bend > 0 else 0.0
            _add_lap(work, path, lap, derivatives, rounding, cut)
            if lap == 0:
                _bound_aliasing(batch, transform, path)
                sensitivity = _sensitivity(work, derivatives)
            for i in range(TIMES):
                batch.error[i] += abs(batch.factor[i]) * batch.partial[i]
                batch.d_error[i] += abs(batch.factor[i]) * batch.partial[i] * sensitivity
    for i in range(TIMES):
        batch.log_scale[i] = reference + contour.vertex * batch.excess[i]
    if site.growth > ROOM_TO_GROW:
        if _leak_matters(work, laps):
            _measure_leak(work, integrand, contour, laps)
        for i in range(TIMES):
            batch.error[i] += batch.leak[i]
            batch.d_error[i] += batch.leak[i] * sensitivity


@routine
def _log_at_vertex(transform: Any) -> float:
    return math.log(abs(transform.amplitude.real[0])) + transform.exponent.real[0]


@routine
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


@routine
def _weigh_terms(
    work: Workspace,
    side: int,
    integrand: int,
    contour: Contour,
    lap: int,
    reference: float,
    less_one: bool,
) -> None:
    """Make each term but for its phasor: `term` from F or F − 1, and `d_term` from F."""
    grid, transform, earliest = (
        work.grids[side],
        work.fixed[0].transform,
        work.fixed[0].site.earliest,
    )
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
        discrete = 1.0 * work.fixed[0].law.discrete
        for j in range(POINTS):
            term[j] *= (scaled(grid.sigma[j], discrete) + 1) * reciprocal(
                grid.sigma[j] + 2.0 * side
            )
    for j in range(POINTS):
        term[j] *= exp(exponent[j])
    floor = transform.floor if less_one else 0.0
    for j in range(POINTS):
        weight = term[j]
        full = weight * (1 - transform.complement[j] if less_one else transform.amplitude[j])
        term[j], transform.d_term[j] = -weight * transform.complement[j] if less_one else full, full
        transform.rounding[j] = rough_size(term[j]) + floor * rough_size(weight)


@routine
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


@routine
def _sensitivity(work: Workspace, derivatives: int) -> float:
    """How much larger the derivatives' terms are than the value's, and so their errors."""
    largest, transform = 0.0, work.fixed[0].transform
    for row in work.d_log_transform[:derivatives]:
        largest = max(largest, abs(row.real[0]))
    return largest / abs(transform.term.real[0]) * (1 + transform.roughness)


@routine
def _bound_aliasing(batch: Any, transform: Any, contour: Contour) -> None:
    """Add the trapezoid rule's own error to `partial`.

    Along a parallel contour the integrand is about 8 steps wide, no higher than on the real axis,
    and leaks into the sum with a factor exp(−2π · distance/step).
    """
    for j in range(NODES, POINTS):
        leak = transform.probe_exponent[j - NODES]
        leak -= 2 * math.pi * abs(probe_distance(contour, j)) / contour.step
        area, offset = 8 * modulus(transform.term[j]), offset_of(contour, 0, j).real
        for i in range(TIMES):
            batch.leak[i] = area * real_exp(leak + offset * batch.excess[i])  # The inner one stays.
            batch.partial[i] += batch.leak[i]


@routine
def _leak_matters(work: Workspace, laps: int) -> bool:
    """Raise the inner probe's `leak` by all that F can grow, and say if that spoils any time."""
    batch, tolerance = work.fixed[0].batch, work.fixed[0].law.tolerance
    factor, spoilt = laps * math.exp(work.fixed[0].site.growth), 0
    for i in range(TIMES):
        batch.leak[i] *= factor
        size = abs(batch.integral[i])
        has_a_chance = batch.pending[i] & (batch.error[i] < 1e-4 * size)
        spoilt += has_a_chance & (not batch.leak[i] < 0.01 * tolerance * size)
    return spoilt > 0


@routine
def _measure_leak(work: Workspace, integrand: int, contour: Contour, laps: int) -> None:
    """Sum the terms' sizes on the parallel contour, as they can peak far from the inner probe."""
    batch, transform, phasors = work.fixed[0].batch, work.fixed[0].transform, work.phasors[0]
    inner, reference = inner_contour(contour), 0.0
    for i in range(TIMES):
        batch.leak[i] = 0
    for lap in range(laps):
        evaluate_on(work, DIRECT, inner, lap, False)
        reference = reference if lap else _log_at_vertex(transform)
        less_one = batch.from_survival and reference < _LOG_HUGE
        _weigh_terms(work, DIRECT, integrand, inner, lap, reference, less_one)
        tabulate_phasors(phasors, batch, inner, lap)
        add_product(batch.leak, transform.rounding, phasors.size)
    fade = 2 * math.pi * probe_distance(contour, NODES + 1) / contour.step
    for i in range(TIMES):
        log_scale = reference + inner.vertex * batch.excess[i]
        batch.leak[i] *= real_exp(fade + log_scale - batch.log_scale[i])
