"""What the continuum law keeps between the cells of one call.

Lengths and times in here are in units near the medium's own, so that no choice of units overflows.
"""

from typing import Any, NamedTuple

import numpy as np

from .._jit import inline
from .._records import COMPLEX_POINTS, record, view_of
from ..inversion import TIME_ROW, TIMES, Workspace

# `slowest` and `geometric_from` are of the medium that ends with this layer: at the wall if it is
# the last, and else absorbing. `slowest` is 0 until it is needed.
_LAYER = record(
    **dict.fromkeys(["D", "drift", "decay", "length", "slowest", "geometric_from"], "f8")
)

# A stretch of one layer on a route. `_routes` describes the fields.
_LEG = record(
    **dict.fromkeys(["layer", "part", "start", "slot"], "i8"),
    **dict.fromkeys(["length", "direction", "crossed"], "f8"),
)

# A leg's matrix, and its derivatives in decay and in drift. `_segment` defines the entries.
_MATRIX = record(**dict.fromkeys(["near", "spread", "far", "exponent"], COMPLEX_POINTS))
_SEGMENT = record(
    **dict.fromkeys(["matrix", "by_decay", "by_drift"], _MATRIX),
    **dict.fromkeys(["determinant", "loss", "load", "result", "damping"], COMPLEX_POINTS),
    filled="i8",  # For the present points: 0 nothing, 1 the matrix, 2 also its derivatives.
)

# Scratch for `_difference`: a leg at points between 0 and s, and by how much things have changed.
_CHANGE = record(
    segment=_SEGMENT, **dict.fromkeys(["s", "near", "spread", "far", "load"], COMPLEX_POINTS)
)

_HEADER = record(
    layers="i8",
    flowing="?",  # Whether the parameters include drift and decay.
    valid="?",
    **dict.fromkeys(["time_unit", "length_unit", "release"], "f8"),
    release_layer="i8",
    front="f8",  # The part of that layer between the release and the exit.
    legs="i8",  # Of the present route.
    log_chance="f8",  # Of taking that route and leaving, and 1 less that chance.
    miss="f8",
    change=_CHANGE,
    times=("f8", TIMES),
)

_FLOAT = np.dtype(np.float64)
_SIZES = tuple(kind.itemsize for kind in (_HEADER, _LAYER, _LEG, _SEGMENT, TIME_ROW))


class State(NamedTuple):
    header: np.ndarray  # One record.
    layers: np.ndarray
    legs: np.ndarray
    segments: np.ndarray  # For the grid's points: the whole layers, then one for each other leg.
    segments_at_zero: np.ndarray  # Likewise for s = 0.
    sums: np.ndarray  # Two tables, as the workspace's, in which routes are added up.
    d_log_chance: np.ndarray


@inline
def _offsets(layers: int) -> tuple[int, ...]:
    """Where each member of a State after the header begins, and where the last ends."""
    legs, rows = 2 * layers + 2, 4 * layers + 2
    at_legs = _SIZES[0] + layers * _SIZES[1]
    at_segments, segments = at_legs + legs * _SIZES[2], (layers + legs) * _SIZES[3]
    at_sums = at_segments + 2 * segments
    at_last = at_sums + 2 * rows * _SIZES[4]
    return (
        _SIZES[0],
        at_legs,
        at_segments,
        at_segments + segments,
        at_sums,
        at_last,
        at_last + 8 * rows,
    )


@inline
def state_bytes(layers: int) -> int:
    return _offsets(layers)[-1]


@inline
def header_of(work: Workspace) -> Any:
    return view_of(work.state, 0, 1, _HEADER)[0]


@inline
def state_of(work: Workspace) -> State:
    layers = header_of(work).layers
    at, legs = _offsets(layers), 2 * layers + 2
    return State(
        view_of(work.state, 0, 1, _HEADER),
        view_of(work.state, at[0], layers, _LAYER),
        view_of(work.state, at[1], legs, _LEG),
        view_of(work.state, at[2], layers + legs, _SEGMENT),
        view_of(work.state, at[3], layers + legs, _SEGMENT),
        view_of(work.state, at[4], 2 * len(work.table), TIME_ROW),
        view_of(work.state, at[5], len(work.units), _FLOAT),
    )
