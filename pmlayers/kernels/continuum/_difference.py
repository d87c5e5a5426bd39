"""1 − F(s)/F(0) of a route, without subtracting the two.

Behind fast layers, a slow one can change F by a part in 10⁸, and that part is the whole late tail.
So the change from s = 0 is carried through the ladder itself. In a leg that s hardly changes, the
matrix's change is the integral of its derivative. In any other, subtraction loses little.
"""

import math
from typing import Any

import numpy as np

from .._elementary import exp, modulus
from .._jit import kernel, out_of_line, routine
from .._records import POINTS
from ..inversion import WORKSPACE, Workspace
from ._ladder import ON_CONTOUR
from ._routes import ABSORBING, ONWARD
from ._segment import evaluate_segment
from ._spectrum import threshold
from ._state import state_of

# Where the entries' exponents change by x < 1/8, Gauss's rule on 4 nodes errs by 6e-10 x⁸ < 4e-17.
_SLIGHT = 0.125
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)

_exp = out_of_line(exp)  # This path is rare, and should be quick to compile rather than to run.


@kernel(WORKSPACE, allocates=False)
def carry_difference(work: Workspace) -> None:
    """Fill `complement`, once the route has been evaluated both at the grid's points and at 0."""
    state, s = state_of(work), work.grids[ON_CONTOUR].s
    change, complement = state.header[0].change, work.fixed[0].transform.complement
    for j in range(POINTS):
        complement[j] = 0j
    for leg in state.legs[: state.header[0].legs]:
        for j in range(POINTS if leg.start != ONWARD else 0):
            change.load[j] = 0j
        if leg.length == 0:
            continue
        layer, now = state.layers[leg.layer], state.segments[leg.slot]
        rest = state.segments_at_zero[leg.slot]
        _integrate_matrix(change, s, layer, leg, rest)
        depth = 2 * leg.length * math.sqrt(threshold(layer) / layer.D)
        slight = _SLIGHT * max(1.0, depth) * layer.D / leg.length**2
        for j in range(POINTS):
            if modulus(s[j]) < slight:
                change.load[j], loss = _pass_change(change, j, s[j], layer, leg, now, rest)
            else:
                gain = _exp(now.matrix.exponent[j] - rest.matrix.exponent[j])
                change.load[j] = now.result[j] - rest.result[j]
                loss = 1 - gain * now.damping[j] / rest.damping[j]
            if leg.crossed:
                complement[j] += (1 - complement[j]) * loss


@routine
def _integrate_matrix(change: Any, s: Any, layer: Any, leg: Any, rest: Any) -> None:
    """The change in each entry from 0 to s, on the scale of the matrix at 0."""
    matrix, slope = change.segment.matrix, change.segment.by_decay
    for j in range(POINTS):
        change.near[j] = change.spread[j] = change.far[j] = 0j
    for n in range(len(_NODES)):
        for j in range(POINTS):
            change.s[j] = s[j] * (0.5 + 0.5 * _NODES[n])
        evaluate_segment(change.segment, change.s, layer, leg.length, leg.direction, True)
        for j in range(POINTS):
            step = 0.5 * _WEIGHTS[n] * s[j] * _exp(rest.matrix.exponent[j] - matrix.exponent[j])
            change.near[j] += step * (slope.near[j] - matrix.near[j] * slope.exponent[j])
            change.spread[j] += step * (slope.spread[j] - matrix.spread[j] * slope.exponent[j])
            change.far[j] += step * (slope.far[j] - matrix.far[j] * slope.exponent[j])


@routine
def _pass_change(
    change: Any, j: int, s: complex, layer: Any, leg: Any, now: Any, rest: Any
) -> tuple[complex, complex]:
    """The change in the admittance at the leg's end, and the share of u lost at its start."""
    value, load, spread = 0.0 if leg.start == ABSORBING else 1.0, now.load[j], rest.matrix.spread[j]
    growth = change.near[j] * value + change.spread[j] * load / layer.D
    flux = change.far[j] * load + (s * spread + (s + layer.decay) * change.spread[j]) * value
    carried = change.load[j] * rest.determinant[j] * rest.damping[j]
    all_growth = growth + spread * change.load[j] / layer.D
    damping = rest.damping[j] / (1 + all_growth * rest.damping[j])
    return (carried + flux - rest.result[j] * growth) * damping, all_growth * damping
