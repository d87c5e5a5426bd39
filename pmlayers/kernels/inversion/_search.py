"""Root-finding on the law itself, for the quantiles that no interpolant gives."""

import math
from typing import Any

import numpy as np

from .._jit import allocating, routine
from .._quantities import LOG_ODDS
from ._pointwise import evaluate_each
from ._workspace import Workspace

# One search, in time since `origin`, just before the earliest exit. The answer is in (low, high].
# `x` and `y` are the last trial: its log, and its miss on the scale of `_straighten`.
SEARCH = np.dtype([(name, "f8") for name in ("goal", "origin", "low", "high", "trial", "x", "y")])

_SECANT_ROUNDS, _ALL_ROUNDS = 12, 300  # After the first, bisect, which reaches any float.


@routine
def begin_search(work: Workspace, search: Any, goal: float) -> None:
    """For the time at which the log-odds reach the goal, from the present site."""
    site, discrete = work.fixed[0].site, work.fixed[0].law.discrete
    search.goal, search.origin = goal, site.earliest - discrete
    search.low, search.high, search.x = 0, np.inf, np.nan
    trial = site.typical * max(0.1, np.logaddexp(0.0, goal))  # Exact for an exponential law.
    search.trial = np.ceil(trial) if discrete else trial


@allocating
def run_searches(
    work: Workspace,
    searches: np.ndarray,
    active: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    times: np.ndarray,
) -> None:
    """The active searches advance together, so that each round solves once per row and window."""
    size, discrete = len(active), work.fixed[0].law.discrete
    trials, sites, rows = np.empty(size), np.empty(size), np.empty(size, np.int64)
    for attempt in range(_ALL_ROUNDS):
        if size == 0:
            break
        for n, i in enumerate(active[:size]):
            trials[n] = searches[i].origin + searches[i].trial
            sites[n], rows[n] = release[i], row[i]
        odds, _ = evaluate_each(
            work, trials[:size], sites[:size], rows[:size], parameters, LOG_ODDS, 0
        )
        size = 0
        for n, log_odds in enumerate(odds):
            i = active[n]
            if log_odds == -np.inf:  # Only a value that could not be resolved.
                continue
            if _advance(searches[i], log_odds, attempt < _SECANT_ROUNDS, discrete):
                times[i] = searches[i].origin + searches[i].high
            else:
                active[size], size = i, size + 1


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
