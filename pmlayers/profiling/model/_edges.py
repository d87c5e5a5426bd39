"""Find the support of a prior that does not declare one, from where its density vanishes."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from pmlayers.profiling._problem import Array
from pmlayers.profiling.model._graph import substitute

# A density that was above this just before it vanished has an edge there, and did not underflow.
_LEAST_LOGP = -500.0


def find_edges(rv: Any, inside: Array, others: dict[Any, Any]) -> Array | None:
    """Flat lower and upper edges of `rv` around `inside`, with `others` at the values given.

    None if the density is not elementwise, or is zero at `inside`.
    """
    value = pt.tensor(shape=rv.type.shape, dtype=rv.dtype)
    logp = pm.logp(substitute([rv], others)[0], value, warn_rvs=False)
    mode = pytensor.compile.get_mode("FAST_COMPILE")
    mode = mode.including("local_check_parameter_to_ninf_switch")
    function = pytensor.function([value], logp, mode=mode, allow_input_downcast=True)
    if np.shape(start := function(inside)) != inside.shape or not np.isfinite(start).all():
        return None
    return np.array([_edge(function, inside, direction).ravel() for direction in (-1, 1)])


def _edge(logp: Callable[[Array], Array], inside: Array, direction: int) -> Array:
    outside = inside + direction * 1e12 * (1 + np.abs(inside))
    bounded = ~np.isfinite(logp(outside))
    for _ in range(130 if bounded.any() else 0):
        middle = (inside + outside) / 2
        possible = np.isfinite(logp(middle))
        inside, outside = np.where(possible, middle, inside), np.where(possible, outside, middle)
    # Densities on the positive numbers and the unit interval often fade out before their edge.
    natural = np.round(inside, 6) + 0.0
    is_natural = (natural == 0) | (natural == 1)
    is_edge = bounded & (is_natural | (logp(inside) > _LEAST_LOGP))
    return np.where(is_edge, np.where(is_natural, natural, inside), direction * np.inf)
