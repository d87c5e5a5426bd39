"""The law at a batch of times: each route's own, then their mixture."""

import math

import numpy as np

from .._elementary import exp, scaled
from .._jit import kernel, routine
from .._quantities import LOG_CDF, LOG_SURVIVAL, from_log_odds
from .._records import POINTS
from ..inversion import MASS, SOLVE, TIMES, TRANSFORM, WORKSPACE, Workspace, invert
from ._difference import carry_difference
from ._ladder import AT_ZERO, ON_CONTOUR, evaluate_route
from ._routes import next_split, plan_route
from ._spectrum import SURELY_GEOMETRIC, find_slowest, threshold
from ._state import State, state_of

# At log f = −1e7 rounding starts to blur the integrand's phase, and the left tail's leading terms
# are good to 1e-14: log f = c − reach²/4t + power · log t − drag · t.
_DEEP = 1e7

_NEGLIGIBLE = math.log(1e-11)  # A route's error as a share of the sum: far below the promise.


@kernel(WORKSPACE, allocates=False)
def find_chance(work: Workspace) -> None:
    """The chance of leaving by the present route, which is its transform at s = 0."""
    state, transform, grid = state_of(work), work.fixed[0].transform, work.grids[AT_ZERO]
    header = state.header[0]
    row_is_new, grid.made_for[0] = math.isnan(grid.made_for[0]), 0.0
    for j in range(POINTS):
        grid.s[j] = 0j
    evaluate_route(work, AT_ZERO, row_is_new, len(work.units) > 0)
    header.miss = transform.complement.real[0]
    if header.miss < 0.5:
        header.log_chance = math.log1p(-header.miss)
    else:
        header.log_chance = math.log(transform.amplitude.real[0]) + transform.exponent.real[0]
    for q, row in enumerate(work.d_log_transform):
        state.d_log_chance[q] = row.real[0]


@kernel(*TRANSFORM, allocates=False)
def transform_given_route(work: Workspace, part: int, points_are_new: bool, gradient: bool) -> None:
    state, transform, grid = state_of(work), work.fixed[0].transform, work.grids[ON_CONTOUR]
    evaluate_route(work, ON_CONTOUR, points_are_new, gradient)
    for j in range(POINTS):
        grid.sigma[j] = grid.s[j]
    if not state.header[0].flowing:
        return
    log_chance, miss = state.header[0].log_chance, state.header[0].miss
    for j in range(POINTS):
        transform.exponent[j] -= log_chance
    transform.floor = 2 * abs(miss) if miss < 0.5 else 1 + abs(log_chance)
    transform.roughness = 0
    if transform.careful:
        carry_difference(work)
        size = abs(transform.complement.real[POINTS - 2])  # At the outer probe, where it is large.
        transform.floor, transform.roughness = 4 * size, transform.floor / size
    elif miss < 0.5:
        for j in range(POINTS):
            transform.complement[j] = scaled(transform.complement[j] - miss, 1 / (1 - miss))
    else:
        for j in range(POINTS):
            transform.complement[j] = 1 - transform.amplitude[j] * exp(transform.exponent[j])
    for q in range(len(work.units) * gradient):
        row, offset = work.d_log_transform[q], state.d_log_chance[q]
        for j in range(POINTS):
            row[j] -= offset


@kernel(*SOLVE, allocates=False)
def solve(work: Workspace, integrand: int, centre: float) -> bool:
    state, batch = state_of(work), work.fixed[0].batch
    header, count, near = state.header[0], batch.count, 0
    for i in range(TIMES):
        header.times[i] = batch.excess[i] / header.time_unit
    while near < len(state.layers):
        far = next_split(state, near)
        plan_route(state, near, far)
        batch.count = count
        _invert_route(work, state, near, far, integrand, centre / header.time_unit)
        if near or far < len(state.layers):
            _add_route(work, state, integrand, count, not near)
            if far == len(state.layers):
                _take_ratio(work, state)
        near = far
    if integrand == MASS:
        log_unit = math.log(header.time_unit)
        for i in range(TIMES):
            work.table[0].at[i] -= log_unit
    return batch.mirrored


@routine
def _invert_route(
    work: Workspace, state: State, near: int, far: int, integrand: int, centre: float
) -> None:
    header, site, batch = state.header[0], work.fixed[0].site, work.fixed[0].batch
    if header.flowing:
        find_chance(work)
    site.decay = find_slowest(state.layers, far)
    # A route's two factors can have all but the same first mode.
    alone = state.layers[far - 1].geometric_from
    site.geometric_from = SURELY_GEOMETRIC / site.decay if near else alone
    reach = growth = fastest = drag = 0.0
    for leg in state.legs[: header.legs]:
        if leg.crossed:
            layer = state.layers[leg.layer]
            stretch, rate = leg.length / math.sqrt(layer.D), threshold(layer)
            reach, drag, fastest = reach + stretch, drag + stretch * rate, max(fastest, rate)
            growth += stretch * math.sqrt(max(rate - site.decay, 0.0))
    site.saddle_limit, site.growth, drag = reach, growth, drag / reach

    start = 0.25 * reach * reach / _DEEP
    deep = centre < 0.5 * start and drag * start < 30 and fastest * start < 1e5
    for i in range(TIMES):
        batch.excess[i] = start * (1 + i % 2) if deep else header.times[i]
    batch.count, batch.lenient = 2 if deep else batch.count, near > 0 and not deep
    for i in range(TIMES if batch.lenient else 0):
        so_far, other_tail = state.sums[0].at[i], state.sums[len(work.table)].at[i]
        so_far = so_far if integrand == MASS else min(so_far, other_tail)
        batch.slack[i] = so_far - header.log_chance + _NEGLIGIBLE
    invert(work, integrand, math.sqrt(2) * start if deep else centre)
    for q in range(len(work.table) * deep):
        row, power = work.table[q].at, 0.0 if q else -1.5 if integrand == MASS else 0.5
        fall = 0.0 if q else drag * start
        first, steepness = row[0], 2 * (row[1] - row[0] - power * math.log(2) + fall)
        for i in range(TIMES):
            ratio = header.times[i] / start
            row[i] = (
                first + steepness * (1 - 1 / ratio) + power * math.log(ratio) - fall * (ratio - 1)
            )


@routine
def _add_route(work: Workspace, state: State, integrand: int, count: int, first: bool) -> None:
    """Add to two sums, in logs, whose ratio is the answer: density over 1, or CDF over survival."""
    rows = len(work.table)
    for i in range(count):
        for half in range(2):
            sums, term, slope = state.sums[half * rows :], work.table[0].at[i], 1.0
            if integrand != MASS:
                term, slope = from_log_odds(LOG_SURVIVAL if half else LOG_CDF, term)
            elif half:
                term, slope = 0.0, 0.0
            term += state.header[0].log_chance
            before = -np.inf if first else sums[0].at[i]
            sums[0].at[i] = np.logaddexp(before, term)
            old, new = 1 / (1 + math.exp(term - before)), 1 / (1 + math.exp(before - term))
            for q in range(1, rows):
                derivative = slope * work.table[q].at[i] + state.d_log_chance[q - 1]
                sums[q].at[i] = (0.0 if first else old * sums[q].at[i]) + new * derivative


@routine
def _take_ratio(work: Workspace, state: State) -> None:
    for q, row in enumerate(work.table):
        for i in range(TIMES):
            row.at[i] = state.sums[q].at[i] - state.sums[len(work.table) + q].at[i]
