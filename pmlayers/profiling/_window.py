"""The range of a profile that is worth looking at."""

import math

import numpy as np

from pmlayers.profiling._trace import Trace


def window(trace: Trace, cutoff: float) -> tuple[float, float]:
    """A finite range that holds all that the profile does below its ceiling.

    An open side is traced over many decades, of which only the first few show any change.
    """
    values = np.array([point.value for point in trace.points])
    deviances = np.minimum([trace.deviance(point) for point in trace.points], trace.ceiling)
    low = np.flatnonzero(deviances < trace.ceiling)
    if not low.size:
        return trace.centre.value, trace.centre.value
    keep = slice(max(low[0] - 1, 0), low[-1] + 2)
    values, deviances = values[keep], deviances[keep]
    first, last = _first_change(deviances, cutoff), -1 - _first_change(deviances[::-1], cutoff)
    lower, upper = values[first], values[last]
    if lower >= upper:
        lower, upper = trace.centre.value - trace.reach, trace.centre.value + trace.reach
    span = upper - lower
    if deviances[0] < trace.ceiling:
        lower = values[0] if lower - values[0] < 3 * span else lower - span / 2
    if deviances[-1] < trace.ceiling:
        upper = values[-1] if values[-1] - upper < 3 * span else upper + span / 2
    return _snapped(lower, trace.bound(-1), span), _snapped(upper, trace.bound(1), span)


def _first_change(deviances: np.ndarray, cutoff: float) -> int:
    """The last point before the deviance departs visibly from its first value."""
    changed = np.abs(deviances - deviances[0]) > 0.05 * cutoff
    changed |= (deviances < cutoff) != (deviances[0] < cutoff)
    return int(changed.argmax()) - 1 if changed.any() else deviances.size - 1


def _snapped(value: float, bound: float, span: float) -> float:
    return float(bound if math.isfinite(bound) and abs(value - bound) < 1e-6 * span else value)
