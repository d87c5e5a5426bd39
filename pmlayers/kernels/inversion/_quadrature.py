"""The inversion integral (1/2πi) ∫ F(s) exp(st) ds at a batch of times, with an error bound.

Times are counted as the excess k over the earliest exit.
"""

import math
from typing import Any

import numpy as np
from numba import types

from .._elementary import exp, modulus, real_exp, real_log, reciprocal, scaled
from .._jit import inline, kernel, routine
from .._products import add_product
from .._records import POINTS
from ._contour import (
    CONTOUR,
    Contour,
    evaluate_on,
    inner_contour,
    mirror_lag,
    offset_of,
    probe_distance,
)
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
    batch, delayed = work.fixed[0].batch, work.fixed[0].site.delayed
    if delayed:
        # The integrand can then peak far from the real axis, where no probe would see it.
        _sum_terms(work, integrand, inner_contour(contour), laps, True)
        fade = 2 * math.pi * probe_distance(contour, NODES + 1) / contour.step
        for i in range(TIMES):
            batch.leak[i] = batch.log_scale[i] + real_log(batch.error[i]) + fade
    _sum_terms(work, integrand, contour, laps, False)
    for i in range(TIMES * delayed):
        leak = math.exp(batch.leak[i] - batch.log_scale[i])
        batch.d_error[i] *= 1 + leak / batch.error[i]
        batch.error[i] += leak


@kernel(WORKSPACE, types.int64, CONTOUR, types.int64, types.boolean, allocates=False)
def _sum_terms(work: Workspace, integrand: int, contour: Contour, laps: int, sizes: bool) -> None:
    """With `sizes`, only `error` is of use, and is the sum of the terms' sizes."""
    fixed = work.fixed[0]
    batch, transform, site = fixed.batch, fixed.transform, fixed.site
    derivatives = 0 if sizes or integrand == ODD_MASS else len(work.d_integral)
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
                exponent, batch.from_survival = transform.exponent.real[0], less_one
                reference = math.log(abs(transform.amplitude.real[0])) + exponent
                less_one &= reference < 300  # Else F − 1 is F, and might overflow.
                reference += site.earliest * path.vertex
                # An exponent's absolute rounding error is the term's relative one.
                span = site.earliest + last + 2 * site.detour * (integrand == ODD_MASS)
                rounding = 1e-16 * (3 + abs(exponent) + abs(path.vertex) * span)
            _weigh_terms(work, side, integrand, path, lap, reference, less_one)
            cut = 1.0 * laps if lap == laps - 1 and path.bend > 0 else 0.0
            _add_lap(work, path, lap, derivatives, 1.0 if sizes else rounding, cut)
            if lap == 0 and not sizes:
                _bound_aliasing(batch, transform, path)
                sensitivity = _sensitivity(work, derivatives)
            for i in range(TIMES):
                batch.error[i] += abs(batch.factor[i]) * batch.partial[i]
                batch.d_error[i] += abs(batch.factor[i]) * batch.partial[i] * sensitivity
    for i in range(TIMES):
        batch.log_scale[i] = reference + contour.vertex * batch.excess[i]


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
        transform.rounding[j] = _size(term[j]) + floor * _size(weight)


@inline
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@routine
def _add_lap(
    work: Workspace, contour: Contour, lap: int, derivatives: int, rounding: float, cut: float
) -> None:
    """Add to the integrals. `partial` gets the terms' rounding, and `cut` times the last term."""
    batch, transform = work.fixed[0].batch, work.fixed[0].transform
    phasors = work.phasors[int(batch.count == TIMES)]
    _tabulate_phasors(phasors, batch, contour, lap)
    _add_sum(phasors, batch, transform.term, batch.integral)
    for q in range(derivatives):
        terms = work.d_log_transform[q]
        for j in range(POINTS):
            terms[j] *= transform.d_term[j]
        _add_sum(phasors, batch, terms, work.d_integral[q].at)

    for j in range(POINTS):
        transform.rounding[j] *= rounding
    transform.rounding[NODES - 1] += cut * (
        abs(transform.term.real[NODES - 1]) + abs(transform.term.imag[NODES - 1])
    )
    for i in range(TIMES):
        batch.partial[i] = 0
    add_product(batch.partial, transform.rounding, phasors.size)


@routine
def _sensitivity(work: Workspace, derivatives: int) -> float:
    """How much larger the derivatives' terms are than the value's, and so their errors."""
    largest = 0.0
    for row in work.d_log_transform[:derivatives]:
        largest = max(largest, abs(row.real[0]))
    return largest / abs(work.fixed[0].transform.term.real[0])


@routine
def _tabulate_phasors(phasors: Any, batch: Any, contour: Contour, lap: int) -> None:
    """exp(k · (s − vertex)). It depends on k · step, so all windows' shared contours agree."""
    note = phasors.made_for
    same = note[TIMES] == contour.bend * contour.step and note[TIMES + 1] == lap
    note[TIMES], note[TIMES + 1] = contour.bend * contour.step, lap
    first, bend = lap * NODES, contour.bend * contour.step
    for i in range(TIMES):
        turn = batch.excess[i] * contour.step
        if i >= batch.count:
            note[i] = np.nan
        elif not (same and note[i] == turn):
            note[i] = turn
            for j in range(POINTS):
                angle = turn * (first + j)
                phasors.column[j] = exp(complex(-angle * bend * (first + j), -angle))
            for j in range(NODES):
                phasor = phasors.column[j]
                phasors.real[j, i], phasors.imag[j, i] = phasor.real, phasor.imag
                phasors.size[j, i] = _size(phasor)


@routine
def _add_sum(phasors: Any, batch: Any, terms: Any, totals: np.ndarray) -> None:
    for i in range(TIMES):
        batch.partial[i] = 0
    add_product(batch.partial, terms.real, phasors.real)
    add_product(batch.partial, terms.imag, phasors.imag)
    for i in range(TIMES):
        totals[i] += batch.factor[i] * batch.partial[i]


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
            batch.partial[i] += area * real_exp(leak + offset * batch.excess[i])
