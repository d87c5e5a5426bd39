"""The law at any number of times in one window, for one release site.

Window w holds the excess times from 4ʷ to 4ʷ⁺¹. Many times are read off an interpolant, a few are
inverted as they are, and a span where the interpolant does not converge is halved.
"""

import math

import numpy as np
from numba import types

from .._jit import VECTOR, allocating, inline, kernel, routine
from ._chebyshev import BLOCK, coefficient, converged, evaluate_series, fill_basis, node
from ._contour import MASS
from ._inversion import invert
from ._parity import detour_to_rest
from ._stepping import STEPS, step_law
from ._workspace import TIMES, WORKSPACE, Workspace

# Windows from 3 up are as above; these numbers are for the times that need no contour.
OUTSIDE, STEPPED = 0, 1

FEW = 3


@inline
def window_of(excess: float) -> int:
    window = ((np.float64(excess).view(np.int64) >> 52) - 1023) >> 1
    return OUTSIDE if not 0 <= excess < 2.0**1020 else STEPPED if excess < STEPS else window


@inline
def span_of(window: int) -> tuple[float, float]:
    low = np.int64((2 * window + 1023) << 52).view(np.float64)
    return low, 4 * low


@inline
def is_odd(excess: float) -> bool:
    return 2 * np.floor(0.5 * excess) != excess


@inline
def worth_interpolating(work: Workspace, count: int, low: float) -> bool:
    """An interpolant costs as much as FEW single times, unless its nodes reach into the left tail."""
    return count > (FEW if low * work.fixed[0].medium.decay > 0.05 else TIMES)


@routine
def invert_at_nodes(
    work: Workspace, integrand: int, release: float, low: float, high: float, parity: float
) -> tuple[bool, bool]:
    """Fill `table` at a span's nodes. Returns whether it interpolates, and if parity matters."""
    if parity < 0 and integrand == MASS:
        # Odd times have their own earliest exit, and need as much room after it as even ones.
        detour = detour_to_rest(work, release)
        if low < 2 * detour + (STEPS if detour else 0):
            return False, True
    batch = work.fixed[0].batch
    for i in range(TIMES):
        batch.excess[i], batch.parity[i] = node(low, high, i), parity
    batch.count = TIMES
    mirrored = invert(work, integrand, release, math.sqrt(low) * math.sqrt(high))
    return converged(work.table), mirrored


@kernel(WORKSPACE, types.int64, types.float64, types.int64, VECTOR)
def evaluate_window(
    work: Workspace, integrand: int, release: float, window: int, excess: np.ndarray
) -> np.ndarray:
    """A column for each time: the value as `invert` gives it, then its derivatives."""
    out = np.empty((len(work.table), len(excess)))
    if window == STEPPED:
        latest = 0.0
        for k in excess:
            latest = max(latest, k)
        table = step_law(work, integrand, release, int(latest) + 1)
        for q in range(len(out)):
            for i, k in enumerate(excess):
                out[q, i] = table[int(k), q]
        return out

    members = np.arange(len(excess))
    low, high = span_of(window)
    spans = [(0, len(excess), low, high)]
    while spans:
        start, stop, low, high = spans.pop()
        chosen, equal = members[start:stop], True
        for i in chosen:
            equal &= excess[i] == excess[chosen[0]]
        worthwhile = not equal and worth_interpolating(work, len(chosen), low)
        if worthwhile and _interpolate(work, integrand, release, low, high, excess, chosen, out):
            continue
        if equal or len(chosen) <= TIMES:
            _invert_each(work, integrand, release, low, high, excess, chosen, out)
        else:
            middle, split = math.sqrt(low) * math.sqrt(high), start
            for n in range(start, stop):
                if excess[members[n]] < middle:
                    members[n], members[split] = members[split], members[n]
                    split += 1
            spans.append((start, split, low, middle))
            spans.append((split, stop, middle, high))
    return out


@routine
def _invert_each(
    work: Workspace,
    integrand: int,
    release: float,
    low: float,
    high: float,
    excess: np.ndarray,
    chosen: np.ndarray,
    out: np.ndarray,
) -> None:
    """For at most a batch of times, or any number of equal ones."""
    if len(chosen) == 0:
        return
    batch = work.fixed[0].batch
    for n in range(TIMES):
        k = excess[chosen[min(n, len(chosen) - 1)]]
        batch.excess[n], batch.parity[n] = k, -1.0 if is_odd(k) else 1.0
    batch.count = min(len(chosen), TIMES)
    invert(work, integrand, release, math.sqrt(low) * math.sqrt(high))
    for q, row in enumerate(work.table):
        for n, i in enumerate(chosen):
            out[q, i] = row.at[min(n, TIMES - 1)]


@allocating
def _interpolate(
    work: Workspace,
    integrand: int,
    release: float,
    low: float,
    high: float,
    excess: np.ndarray,
    chosen: np.ndarray,
    out: np.ndarray,
) -> bool:
    coefficients, basis = np.empty((len(out), TIMES)), np.empty((TIMES, BLOCK))
    times, values = np.empty(BLOCK), np.empty(BLOCK)
    for odd in range(2):
        smooth, mirrored = invert_at_nodes(work, integrand, release, low, high, 1.0 - 2 * odd)
        if not smooth:
            return False
        for q, row in enumerate(work.table):
            for degree in range(TIMES):
                coefficients[q, degree] = coefficient(row.at, degree)
        for start in range(0, len(chosen), BLOCK):
            block = chosen[start : start + BLOCK]
            for n, i in enumerate(block):
                times[n] = excess[i]
            fill_basis(low, high, times[: len(block)], basis)
            for q in range(len(out)):
                evaluate_series(coefficients[q], basis, values[: len(block)])
                for n, i in enumerate(block):
                    if not odd or is_odd(times[n]):
                        out[q, i] = values[n]
        if not mirrored:
            break
    return True
