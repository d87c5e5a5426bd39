"""The scratch memory of one call, and the three things that a law must supply."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import from_dtype, types

from .._elementary import modulus, scaled
from .._jit import callback, kernel, routine
from .._records import COMPLEX_POINTS, POINTS, record

NODES = POINTS - 2  # Of a contour. The last two points probe the real axis, to bound the error.
TIMES = 24  # Times that are inverted together.

# The parts of a transform. Only a law on whole times has the last two: E[(−1)ᵏ exp(−sT)], and the
# first less the second. k is the excess of the time over the earliest exit.
DIRECT, MIRRORED, ODD = 0, 1, 2

# What is integrated: the density or mass, the distribution function, or a rare odd time's mass.
MASS, CUMULATIVE, ODD_MASS = 0, 1, 2

_AT_TIMES = ("f8", TIMES)
TIME_ROW = record(at=_AT_TIMES)

_LAW = record(
    **dict.fromkeys(["enter", "solve", "transform"], np.intp),  # Addresses: see the end.
    discrete="?",
    tolerance="f8",  # Of a value, relative to max(1, |value|).
)

# What a law knows of the present medium and release site.
_SITE = record(
    release="f8",
    earliest="f8",  # The earliest exit.
    typical="f8",  # A first guess at the mean excess.
    bulk_from="f8",  # An excess past the left tail.
    decay="f8",  # The first pole is at σ = −decay.
    geometric_from="f8",  # The excess from which only that pole matters.
    saddle_limit="f8",  # Continuum: saddles lie within this over the time, in √s.
    growth="f8",  # Continuum: left of the first pole, F can grow by e to this more than at it.
    mirror_decay="f8",  # Lattice: a lower bound on the mirrored transform's first pole.
    detour="f8",  # Lattice: an odd excess is more than this.
)

# The points s, σ (eˢ − 1 on whole times, else s), and a note of the contour that they are on.
_GRID = record(s=COMPLEX_POINTS, sigma=COMPLEX_POINTS, made_for=("f8", 4))

# F = amplitude · exp(exponent), and 1 − F with an absolute error of `floor` roundings. `careful`
# asks a law to lower that at any cost; the derivatives then have 1 + `roughness` times the error.
# The rest is scratch for the laws' two sweeps and for the quadrature.
_TRANSFORM = record(
    **dict.fromkeys(["amplitude", "exponent", "complement"], COMPLEX_POINTS),
    **dict.fromkeys(["floor", "roughness"], "f8"),
    careful="?",
    **dict.fromkeys(["admittance", "adjoint", "term", "d_term"], COMPLEX_POINTS),
    rounding=("f8", POINTS),
    probe_exponent=("f8", 2),
)

# The times being inverted, and the quadrature's result: exp(log_scale) · (integral ± error).
_BATCH = record(
    **dict.fromkeys(["excess", "parity", "log_scale", "integral", "error", "d_error"], _AT_TIMES),
    count="i8",  # Later times only pad the batch.
    from_survival="?",
    mirrored="?",
    lenient="?",  # Whether the law is a part of a sum, in which errors below exp(`slack`) are lost.
    slack=_AT_TIMES,
    **dict.fromkeys(["pending", "accepted"], ("i8", TIMES)),
    **dict.fromkeys(["requested", "leak", "factor", "partial", "value", "slope"], _AT_TIMES),
)

# The conjugate of exp(k · (s − vertex)) by node and time, and a note of the times and contour.
_PHASORS = record(
    **dict.fromkeys(["real", "imag", "size"], ("f8", (NODES, TIMES))),
    **dict.fromkeys(["last", "ratio"], COMPLEX_POINTS),
    shrink=_AT_TIMES,
    made_for=("f8", TIMES + 2),
)

_FIXED = record(law=_LAW, site=_SITE, transform=_TRANSFORM, batch=_BATCH)


class Workspace(NamedTuple):
    parameters: np.ndarray  # The present row.
    state: np.ndarray  # Bytes that belong to the law.
    fixed: np.ndarray  # One record.
    grids: np.ndarray  # Direct and mirrored.
    phasors: np.ndarray  # One record.
    d_log_transform: np.ndarray  # A row for each derivative; none if the gradient is not wanted.
    d_integral: np.ndarray  # Likewise.
    units: np.ndarray  # Each derivative is in its parameter over this, so that it is of order 1.
    table: np.ndarray  # At each time of the batch: the value, then its derivatives.


_FIELDS = (
    np.float64,
    np.uint8,
    _FIXED,
    _GRID,
    _PHASORS,
    COMPLEX_POINTS,
    TIME_ROW,
    np.float64,
    TIME_ROW,
)
WORKSPACE = types.NamedTuple([from_dtype(np.dtype(field))[::1] for field in _FIELDS], Workspace)


@kernel(types.int64, types.int64, types.int64)
def new_workspace(parameters: int, state_bytes: int, derivatives: int) -> Workspace:
    phasors = np.empty(1, _PHASORS)
    phasors[0].made_for[0] = np.nan
    return Workspace(
        np.empty(parameters),
        np.empty(state_bytes, np.uint8),
        np.zeros(1, _FIXED),
        np.empty(2, _GRID),
        phasors,
        np.empty(derivatives, COMPLEX_POINTS),
        np.empty(derivatives, TIME_ROW),
        np.empty(derivatives),
        np.empty(1 + derivatives, TIME_ROW),
    )


@routine
def renormalise(transform: Any) -> None:
    """Move the amplitude's size into the exponent, before many layers overflow it."""
    for j in range(POINTS):
        size = modulus(transform.amplitude[j])
        transform.amplitude[j] = scaled(transform.amplitude[j], 1 / size)
        transform.exponent[j] += math.log(size)


# enter(work, row_is_new): take up `parameters` and `site.release`, and fill the rest of `site` and
# `units`. Returns whether they are valid.
ENTER = (WORKSPACE, types.boolean)
enter_address, call_enter = callback(types.boolean(*ENTER))

# solve(work, integrand, centre): fill `table` as `invert` does, and mostly by calling it.
SOLVE = (WORKSPACE, types.int64, types.float64)
solve_address, call_solve = callback(types.boolean(*SOLVE))

# transform(work, part, points_are_new, gradient): fill `transform` and the grid's σ at the grid's
# points, and on request `d_log_transform`.
TRANSFORM = (WORKSPACE, types.int64, types.boolean, types.boolean)
transform_address, call_transform = callback(types.none(*TRANSFORM))
