"""What the lattice law keeps between the cells of one call."""

from typing import Any, NamedTuple

import numpy as np

from .._jit import inline
from .._records import COMPLEX_POINTS, record, view_of
from ..inversion import EARLY_STEPS, Workspace

_MEDIUM = record(
    **dict.fromkeys(["sites", "resting_site", "mirror_decay"], "f8"),
    **dict.fromkeys(["shallows", "shallow_mirror_decay"], "f8"),
    stepped="?",  # Whether `early` holds the present cell's law.
)

# A run of equal bonds. `d_` marks a derivative in log h; `_ladder` defines the rest.
_SEGMENT = record(
    **dict.fromkeys(["theta", "impedance", "b", "c", "d_b", "d_c", "d_log_sech"], COMPLEX_POINTS),
    **dict.fromkeys(["sech_squared", "one_minus_sech", "gain", "load", "damping"], COMPLEX_POINTS),
    layer="i8",
    bonds="f8",
)

_FLOAT = np.dtype(np.float64)
_EARLY = record(at=("f8", EARLY_STEPS))
_MEDIUM_BYTES, _SEGMENT_BYTES, _EARLY_BYTES = (
    kind.itemsize for kind in (_MEDIUM, _SEGMENT, _EARLY)
)


class Ladder(NamedTuple):
    h: np.ndarray
    thickness: np.ndarray
    segments: np.ndarray  # The layers, then the two parts of a cut one.
    early: np.ndarray  # The stepped law: a row for the value, and one for each derivative.


@inline
def state_bytes(layers: int) -> int:
    return _MEDIUM_BYTES + 2 * (layers + 2) * _SEGMENT_BYTES + (1 + layers) * _EARLY_BYTES


@inline
def medium_of(work: Workspace) -> Any:
    return view_of(work.state, 0, 1, _MEDIUM)[0]


@inline
def ladder_of(work: Workspace, side: int) -> Ladder:
    """The direct or the mirrored one."""
    layers = len(work.parameters) // 2
    size = (layers + 2) * _SEGMENT_BYTES
    return Ladder(
        view_of(work.parameters, 0, layers, _FLOAT),
        view_of(work.parameters, 8 * layers, layers, _FLOAT),
        view_of(work.state, _MEDIUM_BYTES + side * size, layers + 2, _SEGMENT),
        view_of(work.state, _MEDIUM_BYTES + 2 * size, len(work.table), _EARLY),
    )
