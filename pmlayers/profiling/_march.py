"""Walk outward along a profile until it is high enough, or is known never to be."""

import math

from pmlayers.profiling._constrained import Point
from pmlayers.profiling._trace import Trace
from pmlayers.profiling._types import FAILED, End

# A level profile is followed to this many times the quantity's size, or this near to a bound.
# Much further, and rounding in a sum such as a + b = c would raise it.
_FAR = 1e8
# Fits may break down beyond this without casting doubt on a profile that has levelled off.
_FAR_ENOUGH = 1e3
# Steps to try after a failed fit, as multiples of the one that failed: short of it, then past it.
_DETOURS = (0.5, 1.5, 0.2, 3.0, 0.03, 8.0)


def march(trace: Trace, direction: int, deviance: float, stride: float = math.inf) -> End | None:
    """Extend `trace` until it rises past `deviance`, by at most `stride` in height per step.

    Return None if it did, and otherwise the open or failed end.
    """
    goal, bound = math.sqrt(deviance), trace.bound(direction)
    step, growth, bound_tried = 0.0, 2.0, False
    for _ in range(150):
        last = trace.outermost(direction)
        if trace.height(last) >= goal and not _is_falling(trace, last, direction):
            return None
        if last.value == bound or last.short:
            return End(last.value, "open")
        if _has_levelled(trace, direction, deviance, _FAR):
            return End(bound, "open")
        rise = min(1.03 * goal - trace.height(last), stride)
        longest = max(growth * step, trace.length * min(goal, stride), _spanned(trace, direction))
        step = min(_predicted_step(trace, last, direction, rise), longest)
        # Steps that keep running into their limit are crossing a plateau, and speed up.
        growth = min(1.5 * growth, 30.0) if step == longest else 2.0
        room = abs(bound - last.value)
        if step >= room:
            if not bound_tried and _reaches_bound(trace, bound, deviance):
                continue
            bound_tried, step = True, room * (1 - 1 / (2 * growth))
        point = _step(trace, last, direction * step, room, deviance)
        if point is None:
            levelled = _has_levelled(trace, direction, deviance, _FAR_ENOUGH)
            return End(bound, "open") if levelled else FAILED
        if point.short and trace.height(point) < goal:
            return End(trace.outermost(direction).value, "open")
        step = abs(point.value - last.value)
    return FAILED


def _spanned(trace: Trace, direction: int) -> float:
    return abs(trace.outermost(direction).value - trace.centre.value) / 2


def _is_falling(trace: Trace, point: Point, direction: int) -> bool:
    """Whether the profile is heading down into another basin, not far above the ceiling."""
    fall = -direction * point.slope * trace.length
    return fall > 1e-3 and trace.deviance(point) < 4 * trace.ceiling


def _predicted_step(trace: Trace, last: Point, direction: int, rise: float) -> float:
    slope, height = direction * last.slope, trace.height(last)
    if not (slope > 0 and rise > 0):
        return math.inf
    if height < 1e-3:
        return rise**2 / (2 * slope)  # From an estimate on a bound the deviance starts linearly.
    return rise * height / slope


def _reaches_bound(trace: Trace, bound: float, deviance: float) -> bool:
    """Keep the fit on the bound only if it is low. A high one may not be the limit of its
    neighbours: a·b = c can be met for every a but 0."""
    point = trace.fit(bound)
    if point.converged and not point.short and trace.deviance(point) < deviance:
        trace.add(point)
        return True
    return False


def _step(trace: Trace, last: Point, step: float, room: float, deviance: float) -> Point | None:
    for factor in (1.0, *_DETOURS):
        value = last.value + factor * step
        if abs(factor * step) >= room or value == last.value:
            continue
        point = trace.fit(value)
        # A fit that did not converge still shows that the profile is no higher than it.
        if point.converged or -1e-3 < trace.deviance(point) < trace.deviance(last) + 1e-3:
            trace.add(point)
            return point
    return None


def _has_levelled(trace: Trace, direction: int, deviance: float, far: float) -> bool:
    """Whether the profile has gone `far`, and rises too slowly by then to reach `deviance`."""
    bound, centre = trace.bound(direction), trace.centre.value

    def remoteness(point: Point) -> float:
        if math.isinf(bound):
            return direction * (point.value - centre) / trace.reach
        if point.value == bound:
            return math.inf
        # The grid of floats ends the approach to a bound other than zero.
        span = max(min(abs(bound - centre), trace.reach), 1e-13 * far * abs(bound))
        return span / abs(bound - point.value)

    last, *earlier = trace.points[::-direction]
    if remoteness(last) < far:
        return False
    before = next((p for p in earlier if remoteness(p) < remoteness(last) / 10), trace.centre)
    rise = trace.deviance(last) - trace.deviance(before)
    return 100 * rise < deviance - trace.deviance(last)
