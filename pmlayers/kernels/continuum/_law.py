"""The continuum law's kernels.

A row of parameters is D, thickness, drift and decay, each by layer. The `still_` kernels take rows
without the last two, and save half the work.
"""

import numpy as np
from numba import types

from .._cells import OBSERVATIONS, POINTWISE, START, STOP, merge_equal_rows, sort_into_cells
from .._jit import MATRIX, kernel
from .._quantities import LOG_DENSITY
from ..inversion import (
    SUMMARY,
    Workspace,
    enter_address,
    enter_cell,
    find_quantiles,
    new_workspace,
    pointwise,
    solve_address,
    sum_cells,
    summarise_times,
    transform_address,
)
from ._medium import enter
from ._routes import plan_route
from ._solve import find_chance, solve, transform_given_route
from ._state import header_of, state_bytes, state_of

_Result = tuple[np.ndarray, np.ndarray]


@kernel(MATRIX, types.boolean, types.boolean)
def _workspace(parameters: np.ndarray, flowing: bool, gradient: bool) -> Workspace:
    width = parameters.shape[1]
    layers = width // (4 if flowing else 2)
    work = new_workspace(width, state_bytes(layers), (width + 1) * gradient)
    header, law = header_of(work), work.fixed[0].law
    header.layers, header.flowing = layers, flowing
    law.enter, law.solve = enter_address(enter), solve_address(solve)
    law.transform, law.tolerance = transform_address(transform_given_route), 1e-8
    return work


@kernel(*POINTWISE, types.boolean)
def _evaluate(
    time: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    quantity: int,
    gradient: bool,
    flowing: bool,
) -> _Result:
    work, width = _workspace(parameters, flowing, gradient), parameters.shape[1]
    values, jacobian = pointwise(
        work, time, release, row, parameters, quantity, (width + 2) * gradient
    )
    # Waiting longer is the same as making every rate faster, which gives the derivative in time.
    layers = width // (4 if flowing else 2)
    for i in range(len(time) * gradient):
        if values[i] > -np.inf and 0 < time[i] < np.inf:
            speedup = -1.0 * (quantity == LOG_DENSITY)
            for q in range(width):
                speedup += 0.0 if q // layers == 1 else parameters[row[i], q] * jacobian[i, q]
            jacobian[i, -1] = speedup / time[i]
    return values, jacobian


@kernel(*POINTWISE)
def log_probability(
    time: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    quantity: int,
    gradient: bool,
) -> _Result:
    return _evaluate(time, release, row, parameters, quantity, gradient, True)


@kernel(*POINTWISE)
def still_log_probability(
    time: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    quantity: int,
    gradient: bool,
) -> _Result:
    return _evaluate(time, release, row, parameters, quantity, gradient, False)


@kernel(*POINTWISE)
def quantile(
    probability: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    quantity: int,
    gradient: bool,
) -> _Result:
    return find_quantiles(
        _workspace(parameters, True, False), probability, release, row, parameters
    )


@kernel(*POINTWISE)
def log_exit_probability(
    time: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    quantity: int,
    gradient: bool,
) -> _Result:
    """Shaped as a law that ignores the time. NaN if the parameters are invalid."""
    values = np.full(len(release), np.nan)
    jacobian = np.zeros((len(release), (parameters.shape[1] + 2) * gradient))
    work, row = _workspace(parameters, True, gradient), merge_equal_rows(row, parameters)
    cells, order = sort_into_cells(row, np.zeros(len(release), np.int64), release)
    for c, cell in enumerate(cells):
        if enter_cell(work, cells, c, parameters):
            state = state_of(work)
            plan_route(state, 0, len(state.layers))
            find_chance(work)
            for i in order[int(cell[START]) : int(cell[STOP])]:
                values[i] = min(state.header[0].log_chance, 0.0)  # Certainty may round upward.
                for q, unit in enumerate(work.units):
                    jacobian[i, q] = state.d_log_chance[q] / unit
    return values, jacobian


@kernel(*OBSERVATIONS)
def summarise(
    time: np.ndarray, release: np.ndarray, row: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return summarise_times(time, release, row, False)


@kernel(*SUMMARY, MATRIX, types.boolean)
def total(
    cells: np.ndarray,
    times: np.ndarray,
    weights: np.ndarray,
    parameters: np.ndarray,
    gradient: bool,
) -> tuple[float, np.ndarray]:
    return sum_cells(_workspace(parameters, True, gradient), cells, times, weights, parameters)


@kernel(*SUMMARY, MATRIX, types.boolean)
def still_total(
    cells: np.ndarray,
    times: np.ndarray,
    weights: np.ndarray,
    parameters: np.ndarray,
    gradient: bool,
) -> tuple[float, np.ndarray]:
    return sum_cells(_workspace(parameters, False, gradient), cells, times, weights, parameters)
