"""Splitting the law by how deep a particle goes before it leaves.

Behind strong drift or decay, slow modes can have weights like e⁻⁵⁰. A contour that passed right of
them would lose every digit to cancellation. So paths are sorted by the interfaces between which
they turn back. Each such route has only its own modes, and the routes' laws add.

A route that reaches interface `near`, but not `far`, has a transform of two factors: release to
`near` before the exit, and `near` to the exit before `far`. Each factor is a run of legs, listed
toward its goal from the boundary opposite. A leg is `crossed` if it lies between origin and goal,
and its `direction` is −1 if the goal is away from the exit.
"""

import math

from .._jit import inline, routine
from ._spectrum import threshold
from ._state import State

WHOLE, FRONT, BACK = 0, 1, 2  # A leg's part of its layer. The release parts the last two.
ONWARD, WALL, ABSORBING = 0, 1, 2  # How a leg starts.

_HIDDEN = 4.0  # Split where slow modes' weights have faded by e⁻⁴.


@routine
def next_split(state: State, near: int) -> int:
    """The interface to turn back before, after reaching `near` (0: the release). Or the wall."""
    header, layers = state.header[0], state.layers
    fading, resistance, first = 0.0, 0.0, near or header.release_layer
    # What is not carried on through a resistance falls back into the layer that hid these.
    sink = math.sqrt(layers[near - 1].D * threshold(layers[near - 1])) if near else 0.0
    for i in range(first, len(layers) - 1):
        length = layers[i].length - (header.front if i == first and not near else 0.0)
        barrier = max(threshold(layers[i]) - layers[-1].slowest, 0.0)
        fading += 2 * length * math.sqrt(barrier / layers[i].D)
        resistance += length / layers[i].D
        if fading + 2 * math.log1p(sink * resistance) > _HIDDEN:
            return i + 1
    return len(layers)


@routine
def plan_route(state: State, near: int, far: int) -> None:
    header, last = state.header[0], len(state.layers)
    header.legs, cut = 0, header.release_layer
    for i in range(far - 1, -1, -1):
        start = ONWARD if i < far - 1 else WALL if far == last else ABSORBING
        if i == cut and not near:
            _add_leg(state, i, BACK, start, 1.0, False)
            _add_leg(state, i, FRONT, ONWARD, 1.0, True)
        else:
            _add_leg(state, i, WHOLE, start, 1.0, i < (near or cut))
    for i in range(near):
        start = ONWARD if i else ABSORBING
        if i == cut:
            _add_leg(state, i, FRONT, start, -1.0, False)
            _add_leg(state, i, BACK, ONWARD, -1.0, True)
        else:
            _add_leg(state, i, WHOLE, start, -1.0, i > cut)


@inline
def _add_leg(
    state: State, layer: int, part: int, start: int, direction: float, crossed: bool
) -> None:
    header, whole = state.header[0], state.layers[layer].length
    leg = state.legs[header.legs]
    leg.layer, leg.part, leg.start = layer, part, start
    leg.direction, leg.crossed = direction, crossed
    leg.length = whole if part == WHOLE else header.front if part == FRONT else whole - header.front
    # Whole layers, faced toward the exit, are shared by all sites and routes.
    leg.slot = layer if leg.length == whole and direction > 0 else len(state.layers) + header.legs
    header.legs += 1
