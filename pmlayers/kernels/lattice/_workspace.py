"""The scratch memory of one call: allocated once, then reused for every row, window and site."""

from typing import NamedTuple

import numpy as np
from numba import from_dtype, types

from .._jit import allocating, routine
from .._records import COMPLEX_POINTS, POINTS, record
from ._medium import count_sites, first_resting_site, mirror_decay, mirror_depth, slowest_decay

NODES = POINTS - 2  # Of a contour. The last two points probe the real axis, to bound the error.
TIMES = 24  # Times that are inverted together.


_AT_TIMES = ("f8", TIMES)

MEDIUM = record(
    **dict.fromkeys(["sites", "resting_site", "decay", "mirror_decay"], "f8"),
    **dict.fromkeys(["shallows", "shallow_mirror_decay"], "f8"),
)

# The points s, σ = eˢ − 1, and a note of the contour for which the layers were last evaluated.
GRID = record(s=COMPLEX_POINTS, sigma=COMPLEX_POINTS, made_for=("f8", 4))

# A run of equal bonds. `d_` marks a derivative in log h; `_ladder` defines the rest.
SEGMENT = record(
    **dict.fromkeys(["theta", "impedance", "b", "c", "d_b", "d_c", "d_log_sech"], COMPLEX_POINTS),
    **dict.fromkeys(["sech_squared", "one_minus_sech", "gain", "load", "damping"], COMPLEX_POINTS),
    layer="i8",
    bonds="f8",
)

# F = amplitude · exp(exponent) for one release site, 1 − F, the state of the two sweeps,
# and the terms of the quadrature.
TRANSFORM = record(
    **dict.fromkeys(
        ["amplitude", "exponent", "complement", "admittance", "adjoint"], COMPLEX_POINTS
    ),
    **dict.fromkeys(["term", "d_term"], COMPLEX_POINTS),
    probe_exponent=("f8", 2),
)

# The times being inverted, and the quadrature's result: exp(log_scale) · (integral ± error).
BATCH = record(
    **dict.fromkeys(["excess", "parity", "log_scale", "integral", "error", "d_error"], _AT_TIMES),
    **dict.fromkeys(["requested", "factor", "partial", "value", "slope"], _AT_TIMES),
    count="i8",  # Later times only pad the batch.
    pending=("i8", TIMES),
    accepted=("i8", TIMES),
    from_survival="?",
    mirrored="?",
    rounding=("f8", POINTS),
)

# The conjugate of exp(k · (s − vertex)) by node and time, and a note of the times and contour.
PHASORS = record(
    **dict.fromkeys(["real", "imag", "size"], ("f8", (NODES, TIMES))),
    column=COMPLEX_POINTS,
    made_for=("f8", TIMES + 2),
)

_FIXED = record(medium=MEDIUM, transform=TRANSFORM, batch=BATCH)
_TIME_ROW = record(at=_AT_TIMES)


class Workspace(NamedTuple):
    h: np.ndarray
    thickness: np.ndarray
    fixed: np.ndarray  # One record, with the medium, the transform and the batch.
    grids: np.ndarray  # Direct and mirrored.
    segments: np.ndarray  # Direct and mirrored: the layers, then the two parts of a cut one.
    phasors: np.ndarray  # For short batches, and for full ones, which tend to repeat.
    d_log_transform: np.ndarray  # A row for each layer; none if the gradient is not wanted.
    d_integral: np.ndarray  # Likewise.
    table: np.ndarray  # At each time of the batch: the value, then its derivatives in log h.


WORKSPACE = types.NamedTuple(
    [
        types.float64[::1],
        types.float64[::1],
        from_dtype(_FIXED)[::1],
        from_dtype(GRID)[::1],
        from_dtype(SEGMENT)[:, ::1],
        from_dtype(PHASORS)[::1],
        from_dtype(COMPLEX_POINTS)[::1],
        from_dtype(_TIME_ROW)[::1],
        from_dtype(_TIME_ROW)[::1],
    ],
    Workspace,
)


@allocating
def new_workspace(layers: int, gradient: bool) -> Workspace:
    derivatives = layers if gradient else 0
    return Workspace(
        np.empty(layers),
        np.empty(layers),
        np.empty(1, _FIXED),
        np.empty(2, GRID),
        np.empty((2, layers + 2), SEGMENT),
        np.zeros(2, PHASORS),
        np.empty(derivatives, COMPLEX_POINTS),
        np.empty(derivatives, _TIME_ROW),
        np.empty(1 + derivatives, _TIME_ROW),
    )


@routine
def set_medium(work: Workspace, parameters: np.ndarray) -> None:
    """Take up a row of rates, then thicknesses. `sites` is NaN if the row is invalid."""
    h, thickness, medium = work.h, work.thickness, work.fixed[0].medium
    for i in range(len(h)):
        h[i], thickness[i] = parameters[i], parameters[len(h) + i]
    work.grids[0].made_for[0] = work.grids[1].made_for[0] = np.nan
    medium.sites = count_sites(h, thickness)
    if medium.sites > 0:
        medium.resting_site = first_resting_site(h, thickness)
        medium.decay = slowest_decay(h, thickness)
        medium.mirror_decay = mirror_decay(h, thickness, medium.decay)
        # Releases in the shallows feel the alternating modes that live much deeper by e⁻⁵⁰ at most.
        medium.shallows, medium.shallow_mirror_decay = 0.0, medium.mirror_decay
        layers = mirror_depth(h, thickness, 50.0)[1] if medium.mirror_decay < 0.1 else len(h)
        if layers < len(h):
            medium.shallows = mirror_depth(h, thickness, 25.0)[0]
            medium.shallow_mirror_decay = mirror_decay(h[:layers], thickness[:layers], medium.decay)
