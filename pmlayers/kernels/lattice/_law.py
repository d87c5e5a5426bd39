"""The lattice law's callbacks for the inversion, and its kernels.

A row of parameters is the rates, then the thicknesses. Derivatives are in the rates.
"""

import numpy as np
from numba import types

from .._cells import OBSERVATIONS, POINTWISE
from .._jit import MATRIX, kernel, routine
from ..inversion import (
    DIRECT,
    EARLY_STEPS,
    ENTER,
    GEOMETRIC,
    MIRRORED,
    ODD,
    SOLVE,
    SUMMARY,
    TRANSFORM,
    Workspace,
    enter_address,
    find_quantiles,
    invert,
    new_workspace,
    pointwise,
    solve_address,
    sum_cells,
    summarise_times,
    transform_address,
)
from ._ladder import evaluate_layers, evaluate_transform
from ._medium import (
    count_sites,
    first_resting_site,
    mean_exit_time,
    mirror_decay,
    mirror_depth,
    slowest_decay,
)
from ._parity import keep_odd_part
from ._state import ladder_of, medium_of, state_bytes
from ._stepping import solve_early


@kernel(*ENTER, allocates=False)
def _enter(work: Workspace, row_is_new: bool) -> bool:
    h, thickness, _, _ = ladder_of(work, DIRECT)
    medium, site = medium_of(work), work.fixed[0].site
    if row_is_new:
        medium.sites = count_sites(h, thickness)
        if medium.sites > 0:
            _find_spectrum(work, h, thickness)
    release = site.release
    if not (1 <= release <= medium.sites and release == np.floor(release)):
        return False
    site.earliest, site.typical = release, mean_exit_time(h, thickness, release)
    site.detour = 2 * max(medium.resting_site - release, 0.0)
    shallow = release <= medium.shallows
    site.mirror_decay = medium.shallow_mirror_decay if shallow else medium.mirror_decay
    medium.stepped = False
    return True


@routine
def _find_spectrum(work: Workspace, h: np.ndarray, thickness: np.ndarray) -> None:
    medium, site = medium_of(work), work.fixed[0].site
    for layer in range(len(work.units)):
        work.units[layer] = h[layer]
    site.decay = slowest_decay(h, thickness)
    # On a million sites the second mode is still 0.1% faster, so by then it is down by e⁻¹⁰⁰.
    site.bulk_from, site.geometric_from = 0.05 / site.decay, GEOMETRIC / site.decay
    medium.resting_site = first_resting_site(h, thickness)
    medium.mirror_decay, medium.shallows = mirror_decay(h, thickness, site.decay), 0.0
    # Releases in the shallows feel the alternating modes that live much deeper by e⁻⁵⁰ at most.
    layers = mirror_depth(h, thickness, 50.0)[1] if medium.mirror_decay < 0.1 else len(h)
    if layers < len(h):
        medium.shallows = mirror_depth(h, thickness, 25.0)[0]
        medium.shallow_mirror_decay = mirror_decay(h[:layers], thickness[:layers], site.decay)


@kernel(*TRANSFORM, allocates=False)
def _transform(work: Workspace, part: int, points_are_new: bool, gradient: bool) -> None:
    side = int(part == MIRRORED)
    ladder = ladder_of(work, side)
    if points_are_new:
        evaluate_layers(work, ladder, side)
    evaluate_transform(work, ladder, side, work.fixed[0].site.release, gradient)
    if part == ODD:
        keep_odd_part(work)


@kernel(*SOLVE, allocates=False)
def _solve(work: Workspace, integrand: int, centre: float) -> bool:
    if centre >= EARLY_STEPS:
        return invert(work, integrand, centre)
    solve_early(work, integrand)
    return True


@kernel(MATRIX, types.boolean)
def _workspace(parameters: np.ndarray, gradient: bool) -> Workspace:
    layers = parameters.shape[1] // 2
    work = new_workspace(2 * layers, state_bytes(layers), layers * gradient)
    law = work.fixed[0].law
    law.enter, law.solve = enter_address(_enter), solve_address(_solve)
    law.transform, law.discrete, law.tolerance = transform_address(_transform), True, 1e-9
    return work


@kernel(*POINTWISE)
def log_probability(
    time: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    quantity: int,
    gradient: bool,
) -> tuple[np.ndarray, np.ndarray]:
    work = _workspace(parameters, gradient)
    return pointwise(work, time, release, row, parameters, quantity, len(work.units))


@kernel(*POINTWISE)
def quantile(
    probability: np.ndarray,
    release: np.ndarray,
    row: np.ndarray,
    parameters: np.ndarray,
    quantity: int,
    gradient: bool,
) -> tuple[np.ndarray, np.ndarray]:
    return find_quantiles(_workspace(parameters, False), probability, release, row, parameters)


@kernel(*OBSERVATIONS)
def summarise(
    time: np.ndarray, release: np.ndarray, row: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return summarise_times(time, release, row, True)


@kernel(*SUMMARY, MATRIX, types.boolean)
def total(
    cells: np.ndarray,
    excess: np.ndarray,
    weights: np.ndarray,
    parameters: np.ndarray,
    gradient: bool,
) -> tuple[float, np.ndarray]:
    return sum_cells(_workspace(parameters, gradient), cells, excess, weights, parameters)
