"""Quantiles, and through them exact draws, at a cost that does not grow with the time."""

import math
from typing import Any

import numpy as np

from .._cells import OBSERVATIONS, START, STOP, merge_equal_rows, sort_into_cells
from .._jit import MATRIX, allocating, kernel, routine
from .._quantities import LOG_ODDS
from ._pointwise import enter_cell, evaluate_each
from ._workspace import WORKSPACE, Workspace

# One search, in time since `origin`, just before the earliest exit. The answer is in (low, high].
# `x` and `y` are the last trial: its log, and its miss on the scale of `_straighten`.
_SEARCH = np.dtype([(name, "f8") for name in ("goal", "origin", "low", "high", "trial", "x", "y")])

_SECANT_ROUNDS, _ALL_ROUNDS = 12, 300  # After the first, bisect, which reaches any float.


@kernel(WORKSPACE, *OBSERVATIONS, MATRIX)
def find_quantiles(
    work: Workspace,
    probability: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The first time at which the CDF reaches each probability, shaped as a law. NaN if invalid.

    All searches advance together, so that each round solves once per row and window.
    """
    count, discrete = len(probability), work.fixed[0].law.discrete
    times, searches = np.full(count, np.nan), np.empty(count, _SEARCH)
    active = _start(
        work, probability, release, merge_equal_rows(row, parameters), parameters, times, searches
    )
    trials, sites, rows = np.empty(count), np.empty(count), np.empty(count, np.int64)
    for attempt in range(_ALL_ROUNDS):
        size, remaining = len(active), 0
        if size == 0:
            break
        for n, i in enumerate(active):
            trials[n], sites[n], rows[n] = (
                searches[i].origin + searches[i].trial,
                release[i],
                row[i],
            )
        odds = evaluate_each(
            work, trials[:size], sites[:size], rows[:size], parameters, LOG_ODDS, 0
        )[0]
        for n, i in enumerate(active):
            if odds[n] == -np.inf:  # Only a value that could not be resolved.
                continue
            if _advance(searches[i], odds[n], attempt < _SECANT_ROUNDS, discrete):
                times[i] = searches[i].origin + searches[i].high
            else:
                active[remaining], remaining = i, remaining + 1
        active = active[:remaining]
    return times, np.empty((count, 0))


@allocating
def _start(
    work: Workspace,
    probability: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    times: np.ndarray,
    searches: np.ndarray,
) -> np.ndarray:
    """Answer what needs no search, and return the rest."""
    site, discrete = work.fixed[0].site, work.fixed[0].law.discrete
    cells, order = sort_into_cells(row, np.zeros(len(probability), np.int64), release)
    active, count = np.empty(len(probability), np.int64), 0
    for c, cell in enumerate(cells):
        if not enter_cell(work, cells, c, parameters):
            continue
        for i in order[int(cell[START]) : int(cell[STOP])]:
            p, search = probability[i], searches[i]
            if p == 0 or p == 1:
                times[i] = site.earliest if p == 0 else np.inf
            elif 0 < p < 1:
                search.goal = math.log(p) - math.log1p(-p)
                # A step whose CDF ties with p, within rounding, has reached it.
                search.goal -= 1e-11 * max(1.0, abs(search.goal)) * discrete
                search.origin, search.low, search.high = site.earliest - discrete, 0, np.inf
                search.trial, search.x = site.typical * max(0.1, -math.log1p(-p)), np.nan
                search.trial = np.ceil(search.trial) if discrete else search.trial
                active[count], count = i, count + 1
    return active[:count]


@routine
def _straighten(log_odds: float) -> float:
    """The log-odds go as −1/t and as t in the tails, so this is nearly linear in log t."""
    return math.asinh(0.5 * log_odds)


@routine
def _advance(search: Any, log_odds: float, secant: bool, discrete: bool) -> bool:
    """Narrow the bracket and choose the next trial. Returns whether `high` is the answer."""
    x, y = math.log(search.trial), _straighten(log_odds) - _straighten(search.goal)
    if not discrete and abs(y) < 1e-11:
        search.high = search.trial
        return True
    if log_odds >= search.goal:
        search.high = search.trial
    else:
        search.low = search.trial
    low, high, slope = search.low, search.high, (y - search.y) / (x - search.x)
    step = -y / (slope if 0 < slope < np.inf else 0.7)
    trial = search.trial * math.exp(min(max(step, -5.0), 5.0))
    if not (secant and low < trial < high):
        trial = 1e3 * low if high == np.inf else max(math.sqrt(low) * math.sqrt(high), high / 1e3)
    search.trial = min(max(np.ceil(trial), low + 1), high - 1) if discrete else trial
    search.x, search.y = x, y
    return not low < search.trial < high or high - low < 1e-15 * low
