"""The trapezoid rule's own error, from the size of the integrand on parallel contours."""

import math
from typing import Any

from .._elementary import modulus, real_exp
from .._jit import routine
from .._products import add_product
from .._records import POINTS
from ._contour import Contour, evaluate_on, inner_contour, offset_of, probe_distance
from ._phasors import tabulate_phasors
from ._terms import LOG_HUGE, log_at_vertex, weigh_terms
from ._workspace import DIRECT, NODES, TIMES, Workspace


@routine
def bound_aliasing(batch: Any, transform: Any, contour: Contour) -> None:
    """Add the error to `partial`, from the two probes.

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
def allow_for_growth(
    work: Workspace, integrand: int, contour: Contour, laps: int, sensitivity: float
) -> None:
    """Add to the errors for an F that grows to the left, where no probe would see it."""
    batch = work.fixed[0].batch
    if _leak_matters(work, laps):
        _measure_leak(work, integrand, contour, laps)
    for i in range(TIMES):
        batch.error[i] += batch.leak[i]
        batch.d_error[i] += batch.leak[i] * sensitivity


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
    """Replace `leak` by the sum of the terms' sizes along the whole inner contour."""
    batch, transform, phasors = work.fixed[0].batch, work.fixed[0].transform, work.phasors[0]
    inner, reference = inner_contour(contour), 0.0
    for i in range(TIMES):
        batch.leak[i] = 0
    for lap in range(laps):
        evaluate_on(work, DIRECT, inner, lap, False)
        reference = reference if lap else log_at_vertex(transform)
        less_one = batch.from_survival and reference < LOG_HUGE
        weigh_terms(work, DIRECT, integrand, inner, lap, reference, less_one)
        tabulate_phasors(phasors, batch, inner, lap)
        add_product(batch.leak, transform.rounding, phasors.size)
    fade = 2 * math.pi * probe_distance(contour, NODES + 1) / contour.step
    for i in range(TIMES):
        log_scale = reference + inner.vertex * batch.excess[i]
        batch.leak[i] *= real_exp(fade + log_scale - batch.log_scale[i])
