"""The factor exp(k · (s − vertex)) by node and time, which turns a contour's terms into sums."""

from typing import Any

from .._elementary import exp, real_expm1, rough_size, scaled
from .._jit import routine
from .._products import add_product
from ._contour import Contour
from ._workspace import NODES, TIMES


@routine
def tabulate_phasors(phasors: Any, batch: Any, contour: Contour, lap: int) -> None:
    """The table depends on k · step, so all windows' shared contours have the same."""
    turns, bend, first = phasors.made_for, contour.bend * contour.step, lap * NODES
    same = turns[TIMES] == bend and turns[TIMES + 1] == lap
    turns[TIMES], turns[TIMES + 1] = bend, lap
    for i in range(TIMES):
        same &= turns[i] == batch.excess[i] * contour.step
        turns[i] = batch.excess[i] * contour.step
    if same:
        return
    # By recurrence. That adds a rounding error at each node, as rounding the angle itself would.
    for i in range(TIMES):
        phasors.last[i] = exp(complex(-turns[i] * bend * first * first, -turns[i] * first))
    for i in range(TIMES):
        phasors.ratio[i] = exp(complex(-turns[i] * bend * (2 * first + 1), -turns[i]))
        phasors.shrink[i] = real_expm1(-2 * turns[i] * bend)
    for j in range(NODES):
        for i in range(TIMES):
            phasor, ratio = phasors.last[i], phasors.ratio[i]
            phasors.real[j, i], phasors.imag[j, i] = phasor.real, phasor.imag
            phasors.size[j, i] = rough_size(phasor)
            phasors.last[i] = phasor * ratio
            phasors.ratio[i] = ratio + scaled(ratio, phasors.shrink[i])


@routine
def add_sum(phasors: Any, batch: Any, terms: Any, totals: Any) -> None:
    """Add the real part of Σ term · phasor at each time, by the batch's `factor`."""
    for i in range(TIMES):
        batch.partial[i] = 0
    add_product(batch.partial, terms.real, phasors.real)
    add_product(batch.partial, terms.imag, phasors.imag)
    for i in range(TIMES):
        totals[i] += batch.factor[i] * batch.partial[i]
