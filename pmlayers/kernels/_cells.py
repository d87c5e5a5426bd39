"""Observations sorted into cells, each of one row of parameters, release site and window of time.

Every law is evaluated cell by cell, which is how it solves once for many observations.
"""

import numpy as np
from numba import types

from ._groups import gather, label_rows
from ._jit import INDICES, MATRIX, VECTOR, allocating, kernel, routine

# The columns of a table of cells. A cell's observations are `order[START:STOP]`.
ROW, WINDOW, RELEASE, START, STOP = range(5)

# What every pointwise law takes: times, release sites and row numbers. Then the rows of
# parameters, the quantity, and whether the gradient is wanted.
OBSERVATIONS = (VECTOR, VECTOR, INDICES)
POINTWISE = (*OBSERVATIONS, MATRIX, types.int64, types.boolean)


@kernel(INDICES, INDICES, VECTOR)
def sort_into_cells(
    row: np.ndarray, window: np.ndarray, release: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The table of cells, ordered by row and then window, and the observations in that order."""
    keys = np.empty((count_observations(window, release, row), 2))
    for i in range(len(row)):
        keys[i, 0], keys[i, 1] = 1024.0 * row[i] + window[i], release[i]
    labels, firsts = label_rows(keys)
    by_window = gather(_take(window, firsts))[0]
    by_row = gather(_take(row, _take(firsts, by_window)))[0]

    order, starts = gather(labels)
    cells = np.empty((len(firsts), 5))
    for cell, label in zip(cells, _take(by_window, by_row)):  # noqa: B905
        first = firsts[label]
        cell[ROW], cell[WINDOW], cell[RELEASE] = row[first], window[first], release[first]
        cell[START], cell[STOP] = starts[label], starts[label + 1]
    return cells, order


@kernel(INDICES, MATRIX)
def merge_equal_rows(row: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """Point each observation to the first row that equals its own."""
    labels, firsts = label_rows(parameters)
    for number in row:
        check_row(number, parameters)
    return _take(_take(firsts, labels), row)


@routine
def count_observations(time: np.ndarray, release: np.ndarray, row: np.ndarray) -> int:
    if not len(time) == len(release) == len(row):
        raise ValueError("times, release sites and parameters have different lengths")
    return len(time)


@routine
def check_row(number: int, parameters: np.ndarray) -> int:
    if not 0 <= number < len(parameters):
        raise IndexError("an index into the rows of rates is out of bounds")
    return number


@allocating
def _take(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    taken = np.empty(len(positions), np.int64)
    for i, position in enumerate(positions):
        taken[i] = values[position]
    return taken
