"""Taking up a row of parameters and a release site: their validity, units and slowest mode."""

import math

import numpy as np

from .._geometry import locate
from .._jit import kernel, routine
from ..inversion import ENTER, UNRESOLVED, Workspace, warn
from ._spectrum import find_slowest, threshold
from ._state import State, state_of

# Past this, in any one layer, every contour would be tried and fail. Decay counts as 2ℓ√(decay/D).
_MAX_PECLET = 1e5


@kernel(*ENTER, allocates=False)
def enter(work: Workspace, row_is_new: bool) -> bool:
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
