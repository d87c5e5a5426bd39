"""The inversion integral (1/2πi) ∫ F(s) exp(st) ds at a batch of times, with an error bound.

Times are counted as the excess k = t − release over the earliest exit.
"""

import math
from typing import Any

import numpy as np
from numba import types

from .._elementary import exp, modulus, reciprocal, scaled
from .._jit import kernel, routine
from ._contour import (
    CONTOUR,
    CUMULATIVE,
    NODES,
    ODD_MASS,
    Contour,
    mirror_contour,
    offset_of,
    place,
    probe_distance,
)
from ._ladder import DIRECT, MIRRORED, evaluate_transform
from ._parity import keep_odd_part
from ._workspace import POINTS, TIMES, WORKSPACE, Workspace


@kernel(WORKSPACE, types.int64, types.float64, CONTOUR, types.int64, types.boolean)
def integrate(
    work: Workspace, integrand: int, release: float, contour: Contour, laps: int, survival: bool
) -> None:
    """Fill the batch's `log_scale`, `integral` and `error`, and but for ODD_MASS `d_integral`.

    A lap is one grid of nodes. `survival` says that the contour may leave out s = 0, so that only
    the distribution function less 1 can be had. `from_survival` reports whether that was taken.
    """
    batch, transform = work.fixed[0].batch, work.fixed[0].transform
    derivatives = 0 if integrand == ODD_MASS else len(work.d_integral)
    survival &= integrand == CUMULATIVE
    earliest = math.inf
    for i in range(TIMES):
        batch.integral[i] = batch.error[i] = 0
        batch.factor[i] = 1
        earliest = min(earliest, batch.excess[i])
    for layer in range(derivatives):
        for i in range(TIMES):
            work.d_integral[layer].at[i] = 0

    # Alternating modes are at most exp(lag · k) of the largest term, and k times that in the
    # gradient. Cancellation can make the result 1e-6 of that term.
    mirror = mirror_contour(work, contour)
    lag = mirror.vertex - contour.vertex
    mirrored = integrand != ODD_MASS and lag * earliest + math.log(earliest) > -45
    batch.mirrored |= mirrored

    reference = rounding = 0.0
    for side in range(2 if mirrored else 1):
        path, less_one = mirror if side == MIRRORED else contour, False
        if side == MIRRORED:
            for i in range(TIMES):
                batch.factor[i] = batch.parity[i] * math.exp(lag * batch.excess[i])
        for lap in range(laps):
            place(work, side, path, lap)
            evaluate_transform(work, side, release, derivatives > 0)
            if integrand == ODD_MASS:
                keep_odd_part(work, release)
            elif lap == 0:
                # A constant adds nothing at t > 0, so drop the 1 where it would swamp the rest.
                less_one = transform.complement[0].real < 0.5 or (survival and side == DIRECT)
            if side == DIRECT and lap == 0:
                exponent = transform.exponent[0].real
                reference = math.log(modulus(transform.amplitude[0])) + exponent
                reference += release * path.vertex
                # An exponent's absolute rounding error is the term's relative one.
                rounding = 1.1e-16 * (4 + abs(exponent) + abs(path.vertex) * earliest)
                batch.from_survival = less_one
            _weigh_terms(work, side, integrand, release, path, lap, reference, less_one)
            _tabulate_phasors(batch, path, lap)
            _add_terms(work, derivatives)
            _add_error(batch, transform, path, lap, laps, rounding)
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
    for j in range(POINTS):
        term[j] = complex(width, slope * (first + j))
        exponent[j] = scaled(grid.s[j], release) - reference + (0j if less_one else exponent[j])
    term[0] *= 0.5 if lap == 0 else 1.0
    term[NODES - 1] *= 0.5 if contour.bend == 0 else 1.0
    for j in range(NODES, POINTS):  # A probe's exponential could overflow without its phasor.
        term[j], transform.probe_exponent[j - NODES], exponent[j] = width, exponent[j].real, 0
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
def _tabulate_phasors(batch: Any, contour: Contour, lap: int) -> None:
    """exp(k · (s − vertex)), by recurrence: the exponent is quadratic in the node's number.

    The table depends on k · step, so the shared contours of all windows have the same one.
    """
    note = batch.made_for
    same = note[TIMES] == contour.bend * contour.step and note[TIMES + 1] == lap
    note[TIMES], note[TIMES + 1] = contour.bend * contour.step, lap
    for i in range(TIMES):
        same &= note[i] == batch.excess[i] * contour.step
        note[i] = batch.excess[i] * contour.step
    if same:
        return

    real, imag, size = batch.phasor_real, batch.phasor_imag, batch.phasor_size
    first = offset_of(contour, lap, 0)
    stride, curve = offset_of(contour, lap, 1) - first, -2 * contour.bend * contour.step**2
    for i in range(TIMES):
        phasor = exp(scaled(first, batch.excess[i]))
        real[0, i], imag[0, i] = phasor.real, phasor.imag
    for i in range(TIMES):
        batch.ratio[i] = exp(scaled(stride, batch.excess[i]))
    for i in range(TIMES):
        batch.partial[i] = exp(complex(curve * batch.excess[i], 0)).real
    for j in range(1, NODES):
        for i in range(TIMES):
            phasor = complex(real[j - 1, i], imag[j - 1, i]) * batch.ratio[i]
            real[j, i], imag[j, i] = phasor.real, phasor.imag
            batch.ratio[i] = scaled(batch.ratio[i], batch.partial[i])
    for j in range(NODES):
        for i in range(TIMES):
            size[j, i] = abs(real[j, i]) + abs(imag[j, i])


@routine
def _add_terms(work: Workspace, derivatives: int) -> None:
    batch, transform = work.fixed[0].batch, work.fixed[0].transform
    _add_sum(batch, transform.term, batch.integral)
    for layer in range(derivatives):
        terms = work.d_log_transform[layer].at
        for j in range(POINTS):
            terms[j] *= transform.d_term[j]
        _add_sum(batch, terms, work.d_integral[layer].at)


@routine
def _add_sum(batch: Any, terms: np.ndarray, totals: np.ndarray) -> None:
    for i in range(TIMES):
        total = 0.0
        for j in range(NODES):
            total += (
                batch.phasor_real[j, i] * terms[j].real - batch.phasor_imag[j, i] * terms[j].imag
            )
        batch.partial[i] = total
    for i in range(TIMES):
        totals[i] += batch.factor[i] * batch.partial[i]


@routine
def _add_error(
    batch: Any, transform: Any, contour: Contour, lap: int, laps: int, rounding: float
) -> None:
    """Rounding of every term, the tail past the last node, and the trapezoid rule's aliasing."""
    for i in range(TIMES):
        batch.partial[i] = 0
    for j in range(NODES):
        truncated = j == NODES - 1 and lap == laps - 1 and contour.bend > 0
        error = (abs(transform.term[j].real) + abs(transform.term[j].imag)) * (rounding + truncated)
        for i in range(TIMES):
            batch.partial[i] += batch.phasor_size[j, i] * error
    # Along a parallel contour the integrand is about 8 steps wide, no higher than on the real
    # axis, and leaks into the sum with a factor exp(−2π · distance/step).
    for j in range(NODES, POINTS if lap == 0 else NODES):
        leak = transform.probe_exponent[j - NODES]
        leak -= 2 * math.pi * abs(probe_distance(contour, j)) / contour.step
        area, offset = 8 * modulus(transform.term[j]), offset_of(contour, lap, j).real
        for i in range(TIMES):
            batch.partial[i] += area * exp(complex(leak + offset * batch.excess[i], 0)).real
    for i in range(TIMES):
        batch.error[i] += abs(batch.factor[i]) * batch.partial[i]
