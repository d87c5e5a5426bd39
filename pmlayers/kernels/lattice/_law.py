"""The exact law of the lattice walk at each observation, with derivatives in the rates."""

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
    merge_equal_rows,
    sort_into_cells,
)
from .._jit import MATRIX, kernel, routine
from .._quantities import LOG_DENSITY, from_log_odds, outside_support
from ._contour import CUMULATIVE, MASS
from ._medium import is_site
from ._warnings import UNRESOLVED, warn
from ._windows import OUTSIDE, evaluate_window, window_of
from ._workspace import Workspace, new_workspace, set_medium


@kernel(*OBSERVATIONS, MATRIX, types.int64, types.boolean)
def log_probability(
    time: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    quantity: int,
    gradient: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The quantity at each time, and on request its derivatives in the rates, a row per time.

    A row of `parameters` is the rates, then the thicknesses. Invalid ones give −inf.
    """
    layers = parameters.shape[1] // 2
    work = new_workspace(layers, gradient)
    values, jacobian = np.empty(len(time)), np.zeros((len(time), layers if gradient else 0))
    integrand = MASS if quantity == LOG_DENSITY else CUMULATIVE
    cells, order, excess = sort_times(time, release, merge_equal_rows(row, parameters), integrand)
    for c, cell in enumerate(cells):
        start, stop = int(cell[START]), int(cell[STOP])
        if not enter_cell(work, cells, c, parameters):
            for i in order[start:stop]:
                values[i] = -np.inf
        elif cell[WINDOW] == OUTSIDE:
            for n in range(start, stop):
                values[order[n]] = outside_support(quantity, excess[n])
        else:
            table = evaluate_window(
                work, integrand, cell[RELEASE], int(cell[WINDOW]), excess[start:stop]
            )
            for n, i in enumerate(order[start:stop]):
                values[i], slope = table[0, n], 1.0
                if math.isnan(values[i]):
                    values[i] = -np.inf
                    warn(UNRESOLVED)
                    continue
                if integrand == CUMULATIVE:
                    values[i], slope = from_log_odds(quantity, values[i])
                for layer in range(jacobian.shape[1]):
                    jacobian[i, layer] = slope * table[1 + layer, n] / work.h[layer]
    return values, jacobian


@kernel(*OBSERVATIONS, types.int64)
def sort_times(
    time: np.ndarray, release: np.ndarray, row: np.ndarray, integrand: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells, the order of the observations, and their excess times in that order."""
    window = np.empty(len(time), np.int64)
    for i in range(min(len(time), len(release))):
        between_steps = integrand == MASS and time[i] != np.floor(time[i])
        window[i] = OUTSIDE if between_steps else window_of(np.floor(time[i]) - release[i])
    cells, order = sort_into_cells(row, window, release)
    excess = np.empty(len(time))
    for n, i in enumerate(order):
        excess[n] = np.floor(time[i]) - release[i]
    return cells, order, excess


@routine
def enter_cell(work: Workspace, cells: np.ndarray, c: int, parameters: np.ndarray) -> bool:
    """Take up the cell's row if it is new. Returns whether the row and the site are valid."""
    if c == 0 or cells[c, ROW] != cells[c - 1, ROW]:
        set_medium(work, parameters[check_row(int(cells[c, ROW]), parameters)])
    return is_site(cells[c, RELEASE], work.fixed[0].medium.sites)
