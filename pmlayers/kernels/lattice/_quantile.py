"""Quantiles of the exact law, and through them exact draws at a cost that ignores the time."""

import math
from typing import Any

import numpy as np
from numba import types

from .._cells import OBSERVATIONS, check_row
from .._jit import MATRIX, kernel, routine
from .._quantities import LOG_ODDS
from ._law import log_probability
from ._medium import count_sites, is_site, mean_exit_time

# One search, in steps since just before the earliest exit. The answer lies in (low, high].
# `x` and `y` are the last trial: the log of its steps, and its miss on the scale of `_straighten`.
_SEARCH = np.dtype([(name, "f8") for name in ("goal", "low", "high", "trial", "x", "y")])

_SECANT_ROUNDS, _ALL_ROUNDS = 12, 200  # After the first, bisect; 64 halvings reach any float.


@kernel(*OBSERVATIONS, MATRIX, types.int64, types.boolean)
def quantile(
    probability: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    quantity: int,
    gradient: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The first time at which the CDF reaches each probability, shaped as a law. NaN if invalid.

    All searches advance together, so that each round solves once per row and window.
    """
    count, layers = len(probability), parameters.shape[1] // 2
    times, searches = np.full(count, np.nan), np.empty(count, _SEARCH)
    active, remaining = np.empty(count, np.int64), 0
    for i, p in enumerate(probability):
        medium = parameters[check_row(row[i], parameters)]
        h, thickness = medium[:layers], medium[layers:]
        if not (0 <= p <= 1 and is_site(release[i], count_sites(h, thickness))):
            continue
        if p == 0 or p == 1:
            times[i] = release[i] if p == 0 else np.inf
            continue
        search, goal = searches[i], math.log(p) - math.log1p(-p)
        search.goal = goal - 1e-11 * max(1.0, abs(goal))  # A tie within rounding has reached it.
        search.low, search.high, search.x = 0, np.inf, np.nan
        search.trial = np.ceil(mean_exit_time(h, thickness, release[i]) * max(0.1, -math.log1p(-p)))
        active[remaining], remaining = i, remaining + 1

    trials, sites, rows = np.empty(count), np.empty(count), np.empty(count, np.int64)
    for attempt in range(_ALL_ROUNDS):
        if remaining == 0:
            break
        for n, i in enumerate(active[:remaining]):
            trials[n], sites[n], rows[n] = release[i] - 1 + searches[i].trial, release[i], row[i]
        odds = log_probability(
            trials[:remaining], sites[:remaining], rows[:remaining], parameters, LOG_ODDS, False
        )[0]
        remaining = 0
        for n, i in enumerate(active[: len(odds)]):
            if odds[n] == -np.inf:  # Only a value that could not be resolved.
                continue
            if _advance(searches[i], odds[n], attempt < _SECANT_ROUNDS):
                times[i] = release[i] - 1 + searches[i].high
            else:
                active[remaining], remaining = i, remaining + 1
    return times, np.empty((count, 0))


@routine
def _straighten(log_odds: float) -> float:
    """The log-odds go as −1/t and as t in the tails, so this is nearly linear in log t."""
    return math.copysign(
        math.log(0.5 * abs(log_odds) + math.sqrt(0.25 * log_odds**2 + 1)), log_odds
    )


@routine
def _advance(search: Any, log_odds: float, secant: bool) -> bool:
    """Narrow the bracket and choose the next trial. Returns whether the bracket has closed."""
    if log_odds >= search.goal:
        search.high = search.trial
    else:
        search.low = search.trial
    x, y = math.log(search.trial), _straighten(log_odds) - _straighten(search.goal)
    slope = (y - search.y) / (x - search.x)
    step = -y / (slope if 0 < slope < np.inf else 0.7)
    trial = np.ceil(search.trial * math.exp(min(max(step, -5.0), 5.0)))
    if not (secant and search.low <= trial <= search.high):
        trial = np.floor(
            min(math.sqrt(search.low + 1) * math.sqrt(search.high), 64 * search.low + 64)
        )
    search.trial = min(max(trial, search.low + 1), search.high - 1)
    search.x, search.y = x, y
    return (
        not search.low < search.trial < search.high or search.high - search.low < 4e-16 * search.low
    )
