"""The continuum law's way into the inversion, and its kernels.

A row of parameters is D, thickness, drift and decay, each by layer. The `still_` kernels take rows
without the last two, and save half the work.
"""

import math

import numpy as np
from numba import types

from .._cells import OBSERVATIONS, START, STOP, merge_equal_rows, sort_into_cells
from .._geometry import locate
from .._jit import MATRIX, kernel, routine
from .._quantities import LOG_DENSITY
from ..inversion import (
    ENTER,
    SUMMARY,
    UNRESOLVED,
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
    warn,
)
from ._routes import plan_route
from ._solve import find_chance, solve, transform_given_route
from ._spectrum import find_slowest, threshold
from ._state import State, header_of, state_bytes, state_of

# Past this, in any one layer, every contour would be tried and fail. Decay counts as 2ℓ√(decay/D).
_MAX_PECLET = 1e5

_Result = tuple[np.ndarray, np.ndarray]
_POINTWISE = (*OBSERVATIONS, MATRIX, types.int64, types.boolean)


@kernel(*ENTER, allocates=False)
def _enter(work: Workspace, row_is_new: bool) -> bool:
    state, release = state_of(work), work.fixed[0].site.release
    header = state.header[0]
    if row_is_new:
        header.valid = _take_up_row(work, state)
    layer, front = locate(work.parameters[header.layers : 2 * header.layers], release)
    if not (header.valid and layer >= 0 and release > 0):
        return False
    header.release_layer, header.front = layer, front / header.length_unit
    header.release = release / header.length_unit
    if len(work.units):
        work.units[-1] = release
    return True


@routine
def _take_up_row(work: Workspace, state: State) -> bool:
    header, row, m = state.header[0], work.parameters, len(state.layers)
    for q, entry in enumerate(row):
        if not (abs(entry) < np.inf and (entry > 0 if q < 2 * m else entry >= 0 or q < 3 * m)):
            return False
    length = reach = 0.0
    for i in range(m):
        length, reach = length + row[m + i], reach + row[m + i] / math.sqrt(row[i])
    if not (1e-140 < reach < 1e140 and 1e-140 < length < 1e140):
        warn(UNRESOLVED)
        return False
    # Powers of 2 and 4 scale exactly, so each window keeps the same phasors.
    header.length_unit = length = 2.0 ** np.rint(math.log2(length))
    header.time_unit = time = 4.0 ** np.rint(math.log2(reach))
    for i, layer in enumerate(state.layers):
        layer.D, layer.length = row[i] * (time / length) / length, row[m + i] / length
        layer.drift = row[2 * m + i] * time / length if header.flowing else 0.0
        layer.decay, layer.slowest = row[3 * m + i] * time if header.flowing else 0.0, 0.0
        crossing_rate = layer.D / layer.length**2
        overflows = not max(crossing_rate, 1 / layer.D) < 1e130
        if overflows or not threshold(layer) < 0.25 * _MAX_PECLET**2 * crossing_rate:
            warn(UNRESOLVED)
            return False

    lifetime = time / find_slowest(state.layers, m)
    work.fixed[0].site.typical, work.fixed[0].site.bulk_from = lifetime, 0.05 * lifetime
    for q in range(len(work.units) - 1):
        drift_unit = row[q % m] / row[m + q % m]
        work.units[q] = row[q] if q < 2 * m else drift_unit if q < 3 * m else 1 / lifetime
    return True


@kernel(MATRIX, types.boolean, types.boolean)
def _workspace(parameters: np.ndarray, flowing: bool, gradient: bool) -> Workspace:
    width = parameters.shape[1]
    layers = width // (4 if flowing else 2)
    work = new_workspace(width, state_bytes(layers), (width + 1) * gradient)
    header, law = header_of(work), work.fixed[0].law
    header.layers, header.flowing = layers, flowing
    law.enter, law.solve = enter_address(_enter), solve_address(solve)
    law.transform, law.tolerance = transform_address(transform_given_route), 1e-8
    return work


@kernel(*_POINTWISE, types.boolean)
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


@kernel(*_POINTWISE)
def log_probability(
    time: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    quantity: int,
    gradient: bool,
) -> _Result:
    return _evaluate(time, release, row, parameters, quantity, gradient, True)


@kernel(*_POINTWISE)
def still_log_probability(
    time: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    quantity: int,
    gradient: bool,
) -> _Result:
    return _evaluate(time, release, row, parameters, quantity, gradient, False)


@kernel(*_POINTWISE)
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


@kernel(*_POINTWISE)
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
