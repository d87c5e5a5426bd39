"""A law at each observation, cell by cell."""

import math

import numpy as np
from numba import types

from .._cells import (
    OBSERVATIONS,
    RELEASE,
    ROW,
    START,
    STOP,
    WINDOW,
    check_row,
    count_observations,
    merge_equal_rows,
    sort_into_cells,
)
from .._groups import label_rows
from .._jit import MATRIX, inline, kernel
from .._quantities import LOG_DENSITY, from_log_odds, outside_support
from ._warnings import UNRESOLVED, warn
from ._windows import OUTSIDE, evaluate_window, window_of
from ._workspace import CUMULATIVE, MASS, WORKSPACE, Workspace, call_enter


@kernel(WORKSPACE, *OBSERVATIONS, MATRIX, types.int64, types.int64)
def pointwise(
    work: Workspace,
    time: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    quantity: int,
    columns: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The quantity at each time, and its derivatives in the first columns of a row per time."""
    if quantity == LOG_DENSITY:
        return evaluate_each(work, time, release, row, parameters, quantity, columns)
    # Thresholds, censoring times and the edges of bins repeat, so evaluate each once.
    keys = np.empty((count_observations(time, release, row), 3))
    for i, key in enumerate(keys):
        key[0], key[1], key[2] = time[i], release[i], row[i]
    labels, firsts = label_rows(keys)
    values, jacobian = evaluate_each(
        work, time[firsts], release[firsts], row[firsts], parameters, quantity, columns
    )
    repeated = np.empty((len(labels), columns))
    for i, label in enumerate(labels):
        for q in range(columns):
            repeated[i, q] = jacobian[label, q]
    return values[labels], repeated


@kernel(WORKSPACE, *OBSERVATIONS, MATRIX, types.int64, types.int64)
def evaluate_each(
    work: Workspace,
    time: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    quantity: int,
    columns: int,
) -> tuple[np.ndarray, np.ndarray]:
    values, jacobian = np.full(len(time), -np.inf), np.zeros((len(time), columns))
    integrand = MASS if quantity == LOG_DENSITY else CUMULATIVE
    row, discrete = merge_equal_rows(row, parameters), work.fixed[0].law.discrete
    cells, order, excess = sort_times(time, release, row, integrand, discrete)
    for c, cell in enumerate(cells):
        if not enter_cell(work, cells, c, parameters):
            continue
        start, stop = int(cell[START]), int(cell[STOP])
        if cell[WINDOW] == OUTSIDE:
            for n in range(start, stop):
                values[order[n]] = outside_support(quantity, excess[n])
            continue
        table = evaluate_window(work, integrand, int(cell[WINDOW]), excess[start:stop])
        for n, i in enumerate(order[start:stop]):
            value, slope = table[0, n], 1.0
            if math.isnan(value):
                warn(UNRESOLVED)
                continue
            if integrand == CUMULATIVE:
                value, slope = from_log_odds(quantity, value)
            values[i] = value
            for q, unit in enumerate(work.units):
                jacobian[i, q] = slope * table[1 + q, n] / unit
    return values, jacobian


@kernel(*OBSERVATIONS, types.int64, types.boolean)
def sort_times(
    time: np.ndarray, release: np.ndarray, row: np.ndarray, integrand: int, discrete: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells, the order of the observations, and their excess times in that order."""
    window = np.empty(len(time), np.int64)
    for i in range(count_observations(time, release, row)):
        between_steps = discrete and integrand == MASS and time[i] != np.floor(time[i])
        excess = np.floor(time[i]) - release[i] if discrete else time[i]
        window[i] = OUTSIDE if between_steps else window_of(excess, discrete)
    cells, order = sort_into_cells(row, window, release)
    ordered = np.empty(len(time))
    for n, i in enumerate(order):
        ordered[n] = np.floor(time[i]) - release[i] if discrete else time[i]
    return cells, order, ordered


@inline
def enter_cell(work: Workspace, cells: np.ndarray, c: int, parameters: np.ndarray) -> bool:
    """Have the law take up the cell's row and site. Returns whether they are valid."""
    row_is_new = c == 0 or cells[c, ROW] != cells[c - 1, ROW]
    if row_is_new:
        for q, entry in enumerate(parameters[check_row(int(cells[c, ROW]), parameters)]):
            work.parameters[q] = entry
        work.grids[0].made_for[0] = work.grids[1].made_for[0] = np.nan
    work.fixed[0].site.release = cells[c, RELEASE]
    return call_enter(work.fixed[0].law.enter, (work, row_is_new))
