"""The law at any number of times in one window, for one release site.

A window holds the excess times between two powers of 4. Many are read off an interpolant, a few are
inverted as they are, and a span where the interpolant does not converge is halved.
"""

import math

import numpy as np
from numba import types

from .._jit import VECTOR, allocating, inline, kernel, routine
from ._chebyshev import BLOCK, converged, evaluate_series, fill_basis, fill_coefficients, node
from ._workspace import MASS, TIMES, WORKSPACE, Workspace, call_solve

# Windows are numbered by their exponent. These two are for times that no contour serves.
OUTSIDE, EARLY = 0, 1

# On whole times a contour needs the integrand to fade within |Im s| < π/2, where at excess k it
# has fallen by at least e⁻ᵏ. Before this excess, a law must solve by other means.
EARLY_STEPS = 64

FEW = 3


@inline
def window_of(excess: float, discrete: bool) -> int:
    if discrete and 0 <= excess < EARLY_STEPS:
        return EARLY
    exponent = int(np.float64(excess).view(np.int64) >> 52)
    return (exponent + 1) // 2 if 2.0**-1016 <= excess < 2.0**1020 else OUTSIDE


@inline
def span_of(window: int) -> tuple[float, float]:
    low = np.int64((2 * window - 1) << 52).view(np.float64)
    return low, 4 * low


@inline
def is_odd(excess: float) -> bool:
    return 2 * np.floor(0.5 * excess) != excess


@inline
def worth_interpolating(work: Workspace, count: int, low: float) -> bool:
    """An interpolant costs as much as FEW single times, unless it reaches into the left tail."""
    return count > (FEW if low > work.fixed[0].site.bulk_from else TIMES)


@kernel(WORKSPACE, types.int64, types.float64, types.float64, types.float64, allocates=False)
def invert_at_nodes(
    work: Workspace, integrand: int, low: float, high: float, parity: float
) -> tuple[bool, bool]:
    """Fill `table` at a span's nodes. Returns whether it interpolates, and if parity matters."""
    batch, law, detour = work.fixed[0].batch, work.fixed[0].law, work.fixed[0].site.detour
    # Odd times have their own earliest exit, and need as much room after it as even ones.
    if parity < 0 and integrand == MASS and detour > 0 and low < 2 * detour + EARLY_STEPS:
        return False, True
    for i in range(TIMES):
        batch.excess[i], batch.parity[i] = node(low, high, i), parity
    batch.count = TIMES
    mirrored = call_solve(law.solve, (work, integrand, math.sqrt(low) * math.sqrt(high)))
    return converged(work.table, law.tolerance), mirrored


@kernel(WORKSPACE, types.int64, types.int64, VECTOR)
def evaluate_window(work: Workspace, integrand: int, window: int, excess: np.ndarray) -> np.ndarray:
    """A column for each time: the value as `invert` gives it, then its derivatives."""
    out, members = np.empty((len(work.table), len(excess))), np.arange(len(excess))
    if window == EARLY:
        _invert_each(work, integrand, 0.0, excess, members, out)
        return out
    low, high = span_of(window)
    spans = [(0, len(excess), low, high)]
    while spans:
        start, stop, low, high = spans.pop()
        chosen, middle, equal = members[start:stop], math.sqrt(low) * math.sqrt(high), True
        for i in chosen:
            equal &= excess[i] == excess[chosen[0]]
        if equal and len(chosen) > 1:
            _invert_each(work, integrand, middle, excess, chosen[:1], out)
            for q in range(len(out)):
                for i in chosen:
                    out[q, i] = out[q, chosen[0]]
            continue
        worthwhile = worth_interpolating(work, len(chosen), low)
        if worthwhile and _interpolate(work, integrand, low, high, excess, chosen, out):
            continue
        if len(chosen) <= TIMES or high < low * (1 + 1e-9):
            _invert_each(work, integrand, middle, excess, chosen, out)
            continue
        split = start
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
    centre: float,
    excess: np.ndarray,
    chosen: np.ndarray,
    out: np.ndarray,
) -> None:
    batch, law = work.fixed[0].batch, work.fixed[0].law
    for start in range(0, len(chosen), TIMES):
        block = chosen[start : start + TIMES]
        for n in range(TIMES):
            k = excess[block[min(n, len(block) - 1)]]
            batch.excess[n], batch.parity[n] = k, -1.0 if law.discrete and is_odd(k) else 1.0
        batch.count = len(block)
        call_solve(law.solve, (work, integrand, centre))
        for q, row in enumerate(work.table):
            for n, i in enumerate(block):
                out[q, i] = row.at[n]


@allocating
def _interpolate(
    work: Workspace,
    integrand: int,
    low: float,
    high: float,
    excess: np.ndarray,
    chosen: np.ndarray,
    out: np.ndarray,
) -> bool:
    coefficients, basis = np.empty((len(out), TIMES)), np.empty((TIMES, BLOCK))
    times, values = np.empty(BLOCK), np.empty(BLOCK)
    for odd in range(2):
        smooth, mirrored = invert_at_nodes(work, integrand, low, high, 1.0 - 2 * odd)
        if not smooth:
            return False
        for q, row in enumerate(work.table):
            fill_coefficients(row.at, coefficients[q])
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
