"""The inversion integral (1/2πi) ∫ F(s) exp(st) ds at a batch of times, with an error bound.

Times are counted as the excess k = t − release over the earliest exit.
"""

import math
from typing import Any

import numpy as np
from numba import types

from .._elementary import exp, modulus, real_exp, reciprocal, scaled
from .._jit import kernel, routine
from .._products import add_product
from .._records import POINTS
from ._contour import (
    CONTOUR,
    CUMULATIVE,
    ODD_MASS,
    Contour,
    mirror_contour,
    offset_of,
    place,
    probe_distance,
)
from ._ladder import DIRECT, MIRRORED, evaluate_transform
from ._parity import detour_to_rest, keep_odd_part
from ._workspace import NODES, TIMES, WORKSPACE, Workspace


@kernel(WORKSPACE, types.int64, types.float64, CONTOUR, types.int64, types.boolean, allocates=False)
def integrate(
    work: Workspace, integrand: int, release: float, contour: Contour, laps: int, survival: bool
) -> None:
    """Fill the batch's `log_scale`, `integral` and `error`, and but for ODD_MASS `d_integral`.

    A lap is one grid of nodes. `survival` says that the contour may leave out s = 0, so that only
    the distribution function less 1 can be had. `from_survival` reports whether that was taken.
    """
    batch, transform = work.fixed[0].batch, work.fixed[0].transform
    phasors = work.phasors[int(batch.count == TIMES)]
    derivatives = 0 if integrand == ODD_MASS else len(work.d_integral)
    survival &= integrand == CUMULATIVE
    earliest, latest = math.inf, 0.0
    for i in range(TIMES):
        batch.integral[i] = batch.error[i] = batch.d_error[i] = 0
        batch.factor[i] = 1
        earliest, latest = min(earliest, batch.excess[i]), max(latest, batch.excess[i])
    for layer in range(derivatives):
        for i in range(TIMES):
            work.d_integral[layer].at[i] = 0

    # Alternating modes are at most exp(lag · k) of the largest term, and k times that in the
    # gradient. Cancellation can make the result 1e-6 of that term.
    mirror = mirror_contour(work, release, contour)
    lag = mirror.vertex - contour.vertex
    mirrored = integrand != ODD_MASS and lag * earliest + math.log(earliest) > -45
    batch.mirrored |= mirrored

    reference = rounding = sensitivity = 0.0
    for side in range(2 if mirrored else 1):
        path, less_one = mirror if side == MIRRORED else contour, False
        if side == MIRRORED:
            for i in range(TIMES):
                batch.factor[i] = batch.parity[i] * real_exp(lag * batch.excess[i])
        for lap in range(laps):
            place(work, side, path, lap)
            evaluate_transform(work, side, release, derivatives > 0)
            if integrand == ODD_MASS:
                keep_odd_part(work, release)
            elif lap == 0:
                # A constant adds nothing at t > 0, so drop the 1 where it would swamp the rest.
                less_one = transform.complement.real[0] < 0.5 or (survival and side == DIRECT)
            if side == DIRECT and lap == 0:
                exponent = transform.exponent.real[0]
                reference = math.log(abs(transform.amplitude.real[0])) + exponent
                reference += release * path.vertex
                exponent -= path.vertex * detour_to_rest(work, release) * (integrand == ODD_MASS)
                # An exponent's absolute rounding error is the term's relative one.
                rounding = 1e-16 * (3 + abs(exponent) + abs(path.vertex) * (latest + release))
                batch.from_survival = less_one
            _weigh_terms(work, side, integrand, release, path, lap, reference, less_one)
            _tabulate_phasors(phasors, batch, path, lap)
            _add_sum(phasors, batch, transform.term, batch.integral)
            for layer in range(derivatives):
                terms = work.d_log_transform[layer]
                for j in range(POINTS):
                    terms[j] *= transform.d_term[j]
                _add_sum(phasors, batch, terms, work.d_integral[layer].at)

            cut = lap == laps - 1 and path.bend > 0
            _bound_rounding(phasors, batch, transform.term, rounding, cut)
            if lap == 0:
                _bound_aliasing(batch, transform, path)
                sensitivity = 0.0
                for row in work.d_log_transform[:derivatives]:
                    sensitivity = max(sensitivity, abs(row.real[0] / transform.term.real[0]))
            for i in range(TIMES):
                batch.error[i] += abs(batch.factor[i]) * batch.partial[i]
                batch.d_error[i] += abs(batch.factor[i]) * batch.partial[i] * sensitivity
    for i in range(TIMES):
        batch.log_scale[i] = reference + contour.vertex * batch.excess[i]


@routine
def _weigh_terms(
    work: Workspace,
    side: int,
    integrand: int,
    release: float,
    contour: Contour,
    lap: int,
    reference: float,
    less_one: bool,
) -> None:
    """Make each term but for its phasor: `term` from F or F − 1, and `d_term` from F."""
    grid, transform = work.grids[side], work.fixed[0].transform
    term, exponent, width = transform.term, transform.exponent, contour.step / math.pi
    slope, first = 2 * contour.bend * contour.step * width, lap * NODES
    last = round(0.5 * math.pi / contour.step) if contour.bend == 0 else 0  # Of a whole period.
    for j in range(POINTS):
        halved = first + j == 0 or first + j == last
        term[j] = complex(0.5 * width if halved else width, slope * (first + j))
        exponent[j] = scaled(grid.s[j], release) - reference + (0j if less_one else exponent[j])
    for j in range(NODES, POINTS):  # A probe's exponential could overflow without its phasor.
        term[j], transform.probe_exponent[j - NODES], exponent[j] = width + 0j, exponent[j].real, 0j
    if integrand == CUMULATIVE:
        for j in range(POINTS):
            term[j] *= (grid.sigma[j] + 1) * reciprocal(grid.sigma[j] + 2.0 * side)
    for j in range(POINTS):
        term[j] *= exp(exponent[j])
    for j in range(POINTS):
        full = term[j] * (1 - transform.complement[j] if less_one else transform.amplitude[j])
        transform.d_term[j] = full
        term[j] = -term[j] * transform.complement[j] if less_one else full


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
                phasors.size[j, i] = abs(phasor.real) + abs(phasor.imag)


@routine
def _add_sum(phasors: Any, batch: Any, terms: Any, totals: np.ndarray) -> None:
    for i in range(TIMES):
        batch.partial[i] = 0
    add_product(batch.partial, terms.real, phasors.real)
    add_product(batch.partial, terms.imag, phasors.imag)
    for i in range(TIMES):
        totals[i] += batch.factor[i] * batch.partial[i]


@routine
def _bound_rounding(phasors: Any, batch: Any, term: Any, rounding: float, cut: bool) -> None:
    """Start `partial` with the rounding of every term, and the tail if it is `cut` after them."""
    for j in range(POINTS):
        batch.rounding[j] = rounding * (abs(term.real[j]) + abs(term.imag[j]))
    batch.rounding[NODES - 1] *= 1 + cut / rounding
    for i in range(TIMES):
        batch.partial[i] = 0
    add_product(batch.partial, batch.rounding, phasors.size)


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
