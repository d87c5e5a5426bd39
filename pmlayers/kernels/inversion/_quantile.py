"""Quantiles, and through them exact draws, at a cost that does not grow with the time."""

import math

import numpy as np

from .._cells import OBSERVATIONS, START, STOP, merge_equal_rows, sort_into_cells
from .._jit import MATRIX, allocating, kernel, routine
from ._chebyshev import fill_coefficients, solve_series
from ._pointwise import enter_cell
from ._search import SEARCH, begin_search, run_searches
from ._windows import EARLY, invert_at_nodes, span_of, window_of
from ._workspace import CUMULATIVE, TIMES, WORKSPACE, Workspace


@kernel(WORKSPACE, *OBSERVATIONS, MATRIX)
def find_quantiles(
    work: Workspace,
    probability: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The first time at which the CDF reaches each probability, shaped as a law. NaN if invalid."""
    count, site, discrete = len(probability), work.fixed[0].site, work.fixed[0].law.discrete
    times, goals = np.full(count, np.nan), np.empty(count)
    searches, active, searching = np.empty(count, SEARCH), np.empty(count, np.int64), 0
    row = merge_equal_rows(row, parameters)
    cells, order = sort_into_cells(row, np.zeros(count, np.int64), release)
    for c, cell in enumerate(cells):
        if not enter_cell(work, cells, c, parameters):
            continue
        members = order[int(cell[START]) : int(cell[STOP])]
        for i in members:
            p = probability[i]
            goals[i] = _goal_for(p, discrete) if 0 < p < 1 else np.nan
            times[i] = site.earliest if p == 0 else np.inf if p == 1 else np.nan
        _read_off_windows(work, members, goals, times)
        for i in members:
            if math.isnan(times[i]) and not math.isnan(goals[i]):
                begin_search(work, searches[i], float(goals[i]))
                active[searching], searching = i, searching + 1
    run_searches(work, searches, active[:searching], release, row, parameters, times)
    return times, np.empty((count, 0))


@routine
def _goal_for(probability: float, discrete: bool) -> float:
    """The log-odds. A step whose CDF ties with the probability, within rounding, has reached it."""
    goal = math.log(probability / (1 - probability))
    return goal - 1e-11 * max(1.0, abs(goal)) * discrete


@allocating
def _read_off_windows(
    work: Workspace, members: np.ndarray, goals: np.ndarray, times: np.ndarray
) -> None:
    """Solve on each window's interpolant, from a typical time outward until no goal lies beyond."""
    site, discrete, odds = work.fixed[0].site, work.fixed[0].law.discrete, work.table[0].at
    coefficients, lowest, highest = np.empty(TIMES), np.inf, -np.inf
    for i in members:
        if not math.isnan(goals[i]):
            lowest, highest = min(lowest, goals[i]), max(highest, goals[i])
    typical = window_of(site.typical, discrete)
    windows = [typical]
    while len(windows):
        window = windows.pop()
        if window <= EARLY:
            continue
        low, high = span_of(window)
        smooth, mirrored = invert_at_nodes(work, CUMULATIVE, low, high, 1.0)
        if window <= typical and lowest < odds[0]:
            windows.append(window_of(0.5 * low, discrete))
        if window >= typical and highest > odds[-1]:
            windows.append(window_of(high, discrete))
        if smooth and not mirrored:
            fill_coefficients(odds, coefficients)
            for i in members:
                if math.isnan(times[i]):
                    excess = solve_series(low, high, odds, coefficients, goals[i])
                    times[i] = site.earliest + (np.ceil(excess) if discrete else excess)
