"""The log-likelihood summed over observations, without touching each of them.

An interpolant's sum over a cell's times is a weighted sum of its values at the nodes. The weights
depend on the data alone, so they are found once and reused for any parameters.
"""

import math

import numpy as np
from numba import types

from .._cells import OBSERVATIONS, ROW, START, STOP, WINDOW
from .._jit import MATRIX, VECTOR, allocating, inline, kernel, routine
from ._chebyshev import BLOCK, add_moments, dot, fill_basis, node_weight
from ._pointwise import enter_cell, sort_times
from ._warnings import UNRESOLVED, warn
from ._windows import (
    EARLY,
    FEW,
    OUTSIDE,
    evaluate_window,
    invert_at_nodes,
    is_odd,
    span_of,
    worth_interpolating,
)
from ._workspace import MASS, TIMES, WORKSPACE, Workspace

SUMMARY = (MATRIX, VECTOR, MATRIX)


@routine
def _is_crowded(cell: np.ndarray) -> bool:
    return cell[WINDOW] > EARLY and cell[STOP] - cell[START] > FEW


@kernel(*OBSERVATIONS, types.boolean)
def summarise_times(
    time: np.ndarray, release: np.ndarray, row: np.ndarray, discrete: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells, the excess times, and for each crowded cell the weights of all and odd times."""
    cells, _, excess = sort_times(time, release, row, MASS, discrete)
    crowded = 0
    for cell in cells:
        crowded += _is_crowded(cell)
    weights, filled = np.zeros((2 * crowded, TIMES)), 0
    basis, odd, moments = np.empty((TIMES, BLOCK)), np.empty(BLOCK), np.empty((2, TIMES))
    for cell in cells:
        if not _is_crowded(cell):
            continue
        low, high = span_of(int(cell[WINDOW]))
        moments.fill(0.0)
        for start in range(int(cell[START]), int(cell[STOP]), BLOCK):
            block = excess[start : min(start + BLOCK, int(cell[STOP]))]
            fill_basis(low, high, block, basis)
            for n in range(len(block)):
                odd[n] = is_odd(block[n])
            add_moments(basis, odd[: len(block)], moments)
        for i in range(TIMES):
            weights[filled, i] = node_weight(moments[0], i)
            weights[filled + 1, i] = node_weight(moments[1], i)
        filled += 2
    return cells, excess, weights


@kernel(WORKSPACE, *SUMMARY, MATRIX)
def sum_cells(
    work: Workspace,
    cells: np.ndarray,
    excess: np.ndarray,
    weights: np.ndarray,
    parameters: np.ndarray,
) -> tuple[float, np.ndarray]:
    """The summed log-density, and its derivatives in the leading parameters of each row."""
    value, derivatives = 0.0, np.zeros(parameters.shape)
    sums, used = np.empty(len(work.table)), 0
    for c, cell in enumerate(cells):
        crowded = _is_crowded(cell)
        used += 2 * crowded
        if not enter_cell(work, cells, c, parameters) or cell[WINDOW] == OUTSIDE:
            value = -np.inf
            continue
        if not (crowded and _sum_at_nodes(work, cell, weights[used - 2 : used], sums)):
            _sum_each(work, cell, excess[int(cell[START]) : int(cell[STOP])], sums)
        if math.isnan(sums[0]):
            sums[0] = -np.inf
            warn(UNRESOLVED)
        value += sums[0]
        for q in range(min(len(work.units), parameters.shape[1])):
            derivatives[int(cell[ROW]), q] += sums[1 + q] / work.units[q]
    return value, derivatives


@inline
def _sum_at_nodes(work: Workspace, cell: np.ndarray, weights: np.ndarray, sums: np.ndarray) -> bool:
    low, high = span_of(int(cell[WINDOW]))
    if not worth_interpolating(work, int(cell[STOP] - cell[START]), low):
        return False
    smooth, mirrored = invert_at_nodes(work, MASS, low, high, 1.0)
    for q, row in enumerate(work.table):
        sums[q] = dot(weights[0], row.at) - (dot(weights[1], row.at) if mirrored else 0.0)
    if smooth and mirrored:
        smooth, _ = invert_at_nodes(work, MASS, low, high, -1.0)
        for q, row in enumerate(work.table):
            sums[q] += dot(weights[1], row.at)
    return smooth


@allocating
def _sum_each(work: Workspace, cell: np.ndarray, excess: np.ndarray, sums: np.ndarray) -> None:
    table = evaluate_window(work, MASS, int(cell[WINDOW]), excess)
    for q in range(len(sums)):
        sums[q] = 0
        for entry in table[q]:
            sums[q] += entry
