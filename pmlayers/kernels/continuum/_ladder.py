"""A route's Laplace transform and its gradient, in time linear in the layers.

The admittance Y = J/u passes from leg to leg, and the transform is the product, over the legs that
are crossed, of u at a leg's start over u at its end.
"""

from typing import Any

import numpy as np
from numba import types

from .._elementary import reciprocal, scaled
from .._jit import inline, kernel, routine
from .._records import POINTS
from ..inversion import WORKSPACE, Workspace, renormalise
from ._routes import ABSORBING, BACK, FRONT, ONWARD, WHOLE
from ._segment import evaluate_segment
from ._state import State, state_of

ON_CONTOUR, AT_ZERO = 0, 1  # The two grids.


@kernel(WORKSPACE, types.int64, types.boolean, types.boolean, allocates=False)
def evaluate_route(work: Workspace, side: int, points_are_new: bool, gradient: bool) -> None:
    """Fill `transform`, and on request `d_log_transform`, at the points of one grid."""
    state, transform, s = state_of(work), work.fixed[0].transform, work.grids[side].s
    segments = state.segments_at_zero if side == AT_ZERO else state.segments
    legs, layers = state.legs[: state.header[0].legs], len(state.layers)
    for segment in segments[: layers * points_are_new]:
        segment.filled = 0
    for j in range(POINTS):
        transform.amplitude[j], transform.exponent[j], transform.complement[j] = 1 + 0j, 0j, 0j
    for n, leg in enumerate(legs):
        segment, layer = segments[leg.slot], state.layers[leg.layer]
        if leg.start != ONWARD:
            for j in range(POINTS):
                transform.admittance[j] = 1 + 0j if leg.start == ABSORBING else 0j
        if leg.length == 0:
            for j in range(POINTS):
                segment.result[j] = transform.admittance[j]
            continue
        if leg.slot >= layers or segment.filled <= gradient:
            evaluate_segment(segment, s, layer, leg.length, leg.direction, gradient)
            segment.filled = 1 + gradient
        _pass_leg(segment, transform, s, layer, leg)
        if n % 4 == 3 and len(legs) > 8:  # A leg against the drift can cost e^Péclet.
            renormalise(transform)
    if gradient:
        _sweep_back(work, state, segments, s)


@routine
def _pass_leg(segment: Any, transform: Any, s: Any, layer: Any, leg: Any) -> None:
    matrix, slowness, decay = segment.matrix, 1 / layer.D, layer.decay
    value = 0.0 if leg.start == ABSORBING else 1.0  # u at the start, of (u, J) = (value, load).
    for j in range(POINTS):
        load, spread = transform.admittance[j], matrix.spread[j]
        damping = reciprocal(scaled(matrix.near[j], value) + scaled(spread * load, slowness))
        result = (matrix.far[j] * load + scaled((s[j] + decay) * spread, value)) * damping
        segment.load[j], segment.damping[j] = load, damping
        transform.admittance[j] = segment.result[j] = result
    for j in range(POINTS if leg.crossed else 0):
        loss = segment.loss[j] + scaled(matrix.spread[j] * segment.load[j], slowness)
        transform.complement[j] += (1 - transform.complement[j]) * loss * segment.damping[j]
        transform.amplitude[j] *= segment.damping[j]
        transform.exponent[j] += matrix.exponent[j]


@routine
def _sweep_back(work: Workspace, state: State, segments: np.ndarray, s: Any) -> None:
    """Rows: D, then length, then (if flowing) drift and decay, by layer; last the release."""
    header, transform, rows = state.header[0], work.fixed[0].transform, work.d_log_transform
    layers, by_length, by_decay = len(state.layers), transform.term, transform.d_term
    for row in rows:
        _fill(row, 0j)
    _fill(transform.adjoint, 0j)
    for n in range(header.legs - 1, -1, -1):
        leg = state.legs[n]
        segment, layer = segments[leg.slot], state.layers[leg.layer]
        _by_length(segment, transform, s, layer, leg, by_length)
        if leg.part != FRONT:
            _add(rows[layers + leg.layer], by_length, layer.length)
        if leg.part != WHOLE:
            _add(rows[-1], by_length, -header.release if leg.part == BACK else header.release)
        if leg.length > 0:
            _by_matrix(segment, segment.by_decay, 1.0, transform, s, layer, leg, by_decay)
            # Scaling D and length up, and σ down, by one factor changes nothing.
            row, length, decay = rows[leg.layer], leg.length, layer.decay
            for j in range(POINTS):
                row[j] += (s[j] + decay) * by_decay[j] - scaled(by_length[j], length)
            if header.flowing:
                _add(rows[3 * layers + leg.layer], by_decay, state.layers[-1].slowest)
                _by_matrix(segment, segment.by_drift, 0.0, transform, s, layer, leg, by_decay)
                _add(rows[2 * layers + leg.layer], by_decay, leg.direction * layer.D / layer.length)
            _pass_adjoint(segment, transform, layer, leg)
        if leg.start != ONWARD:
            _fill(transform.adjoint, 0j)
    for i in range(header.release_layer):  # A thicker layer moves the rest off a fixed release.
        _add(rows[layers + i], rows[-1], -state.layers[i].length / header.release)


@inline
def _fill(values: Any, z: complex) -> None:
    for j in range(POINTS):
        values[j] = z


@routine
def _add(target: Any, values: Any, factor: float) -> None:
    for j in range(POINTS):
        target[j] += scaled(values[j], factor)


@routine
def _by_length(segment: Any, transform: Any, s: Any, layer: Any, leg: Any, out: Any) -> None:
    """The differential equation itself says how Y and u change with a little more length."""
    slowness, decay, crossed = 1 / layer.D, layer.decay, leg.crossed
    drift = leg.direction * layer.drift
    for j in range(POINTS):
        fall = scaled(segment.result[j], slowness)
        d_result = s[j] + decay - fall * (segment.result[j] + drift)
        out[j] = transform.adjoint[j] * d_result - scaled(fall, crossed)


@routine
def _by_matrix(
    segment: Any,
    change: Any,
    d_sigma: float,
    transform: Any,
    s: Any,
    layer: Any,
    leg: Any,
    out: Any,
) -> None:
    """The change in log F for this change in a leg's matrix and in σ."""
    slowness, decay, crossed = 1 / layer.D, layer.decay, leg.crossed
    value = 0.0 if leg.start == ABSORBING else 1.0
    for j in range(POINTS):
        load, damping, result = segment.load[j], segment.damping[j], segment.result[j]
        d_growth = scaled(change.near[j], value) + scaled(change.spread[j] * load, slowness)
        d_source = (s[j] + decay) * change.spread[j] + scaled(segment.matrix.spread[j], d_sigma)
        d_result = (change.far[j] * load + scaled(d_source, value) - result * d_growth) * damping
        d_log_ratio = change.exponent[j] - d_growth * damping
        out[j] = transform.adjoint[j] * d_result + scaled(d_log_ratio, crossed)


@routine
def _pass_adjoint(segment: Any, transform: Any, layer: Any, leg: Any) -> None:
    """`adjoint` is ∂ log F / ∂Y, and moves from the leg's end to its start."""
    weight = leg.crossed / layer.D
    for j in range(POINTS):
        carried = transform.adjoint[j] * segment.determinant[j] * segment.damping[j]
        own = scaled(segment.matrix.spread[j], weight)
        transform.adjoint[j] = (carried - own) * segment.damping[j]
