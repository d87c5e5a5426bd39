"""The first few possible times, by stepping the chain. All terms are positive, so this is exact."""

import math

import numpy as np
from numba import types

from .._jit import allocating, kernel, routine
from ..inversion import CUMULATIVE, DIRECT, EARLY_STEPS, TIMES, WORKSPACE, Workspace, invert
from ._state import ladder_of, medium_of


@kernel(WORKSPACE, types.int64)
def solve_early(work: Workspace, integrand: int) -> None:
    """Fill `table` at the batch's times, which are all early."""
    excess, medium = work.fixed[0].batch.excess.copy(), medium_of(work)
    if not medium.stepped:
        _step_law(work, integrand)
        medium.stepped = True
    for q, early in enumerate(ladder_of(work, DIRECT).early):
        for i in range(TIMES):
            work.table[q].at[i] = early.at[int(excess[i])]


@allocating
def _step_law(work: Workspace, integrand: int) -> None:
    """Fill the early table: at each excess, the value as `invert` gives it and its derivatives."""
    rates, thickness, _, early = ladder_of(work, DIRECT)
    release = work.fixed[0].site.release
    straight = np.zeros(len(work.table))  # The log-probability of the shortest path, likewise.
    remaining = release
    for layer, h in enumerate(rates):
        bonds = max(min(thickness[layer], remaining), 0.0)
        remaining -= bonds
        straight[0] += bonds * math.log(h)
        if len(straight) > 1:
            straight[1 + layer] = bonds
    table = _path_weights(work, int(release))
    if integrand == CUMULATIVE:
        table = _log_odds(work, table, straight)
    else:
        for row in table:
            _take_log(row, straight, row)
    for q, column in enumerate(early):
        for k in range(EARLY_STEPS):
            column.at[k] = table[k, q]


@routine
def _take_log(weight: np.ndarray, straight: np.ndarray, out: np.ndarray) -> None:
    for q in range(1, len(out)):
        out[q] = weight[q] / weight[0] + straight[q] if weight[0] > 0 else 0.0
    out[0] = math.log(weight[0]) + straight[0]


@allocating
def _log_odds(work: Workspace, weights: np.ndarray, straight: np.ndarray) -> np.ndarray:
    """Sum each tail from its own end, since 1 less the other could lose every digit."""
    width = len(straight)
    odds, total = np.empty((EARLY_STEPS, width)), np.zeros(width)
    for k in range(EARLY_STEPS):
        for q in range(width):
            total[q] += weights[k, q]
        _take_log(total, straight, odds[k])

    survival = np.zeros(width)  # With its derivatives, not in logs.
    from_beyond = odds[-1, 0] > -0.1
    if from_beyond:
        batch = work.fixed[0].batch
        for i in range(TIMES):
            batch.excess[i], batch.parity[i] = EARLY_STEPS - 1, -1
        batch.count = 1
        invert(work, CUMULATIVE, EARLY_STEPS - 1.0)
        survival[0] = 1 / (1 + math.exp(work.table[0].at[0]))
        for q in range(1, width):
            survival[q] = -survival[0] * (1 - survival[0]) * work.table[q].at[0]
    for k in range(EARLY_STEPS - 1, -1, -1):
        if not from_beyond:
            survival[0] = -math.expm1(odds[k, 0])
        for q in range(1, width):
            odds[k, q] -= (
                survival[q] if from_beyond else (survival[0] - 1) * odds[k, q]
            ) / survival[0]
        odds[k, 0] -= math.log(survival[0])
        for q in range(width):
            mass = weights[k, q] + (straight[q] * weights[k, 0] if q else 0.0)
            survival[q] += math.exp(straight[0]) * mass
    return odds


@allocating
def _path_weights(work: Workspace, release: int) -> np.ndarray:
    """P(T = release + k) over the probability of the shortest path, and derivatives in log h.

    At time t, row k is that ratio for a release at site t − k. Its first step is toward the exit
    (which keeps k), a rest (k − 1), or away, over a bond that must be crossed again (k − 2).
    """
    h, thickness, _, _ = ladder_of(work, DIRECT)
    sites, width, count = int(medium_of(work).sites), len(work.table), EARLY_STEPS
    reach = min(sites, release + count)
    layer_before = np.empty(reach + 2, np.int64)  # The layer of the bond on a site's exit side.
    layer, top = 0, thickness[0]
    for site in range(1, min(reach + 1, sites) + 1):
        if site > top:
            layer += 1
            top += thickness[layer]
        layer_before[site] = layer

    weights, result = np.zeros((count + 2, width)), np.empty((count, width))
    weights[2, 0] = 1  # Two rows of zeros stand for k = −2 and −1.
    for t in range(1, release + count):
        for k in range(min(t, count) - 1, max(t - reach, 0) - 1, -1):
            site = t - k
            toward, away = layer_before[site], layer_before[min(site + 1, sites)]
            h_toward, h_away = h[toward], h[away] if site < sites else 0.0
            rest, detour = (0.5 - h_toward) + (0.5 - h_away), h_away * h_away
            for q in range(width):
                weights[k + 2, q] += rest * weights[k + 1, q] + detour * weights[k, q]
            if width > 1:
                weights[k + 2, 1 + toward] -= h_toward * weights[k + 1, 0]
                weights[k + 2, 1 + away] += 2 * detour * weights[k, 0] - h_away * weights[k + 1, 0]
        if t >= release:
            for q in range(width):
                result[t - release, q] = weights[t - release + 2, q]
    return result
