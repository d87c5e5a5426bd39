"""Walk outward along a profile until it is high enough, or is known never to be."""

import math

import numpy as np

from pmlayers.profiling._constrained import Point
from pmlayers.profiling._trace import Trace
from pmlayers.profiling._types import FAILED, Array, End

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
    if trace.estimate == direction * math.inf:
        return End(trace.estimate, "open")
    for _ in range(150):
        last = trace.outermost(direction)
        if trace.height(last) >= goal and not _is_falling(trace, last, direction):
            return None
        if last.value == bound or last.short:
            return End(_limit(trace, direction), "open")
        if _has_levelled(trace, direction, deviance, _FAR):
            return End(bound, "open")
        rise = min(1.03 * goal - trace.height(last), stride)
        longest = max(growth * step, trace.length * min(goal, stride), _spanned(trace, direction))
        step = min(_predicted_step(trace, last, direction, rise), longest)
        # Steps that keep running into their limit are crossing a plateau, and speed up.
        growth = min(1.5 * growth, 30.0) if step == longest else 2.0
        room = abs(bound - last.value)
        if 0 < -direction * last.value < min(step, room) and _may_hide_a_rise(trace, last):
            step = 0.999 * abs(last.value)
        if step >= room:
            if not bound_tried and _reaches_bound(trace, bound, deviance):
                continue
            bound_tried, step = True, room * (1 - 1 / (2 * growth))
        point = _step(trace, last, direction * step, room, deviance)
        if point is None:
            levelled = _has_levelled(trace, direction, deviance, _FAR_ENOUGH)
            return End(bound, "open") if levelled else FAILED
        if point.short and trace.height(point) < goal:
            return End(_limit(trace, direction), "open")
        step = abs(point.value - last.value)
    return FAILED


def _is_on_top(trace: Trace, point: Point) -> bool:
    return trace.deviance(point) - trace.deviance(trace.centre) < 1e-4


def _may_hide_a_rise(trace: Trace, last: Point) -> bool:
    """An estimate at infinity is found at some huge value, and one step from there past zero
    would skip every decade in which the profile does anything."""
    is_level = not abs(last.slope * last.value) > 0.1 and trace.length > 0.1 * abs(last.value)
    return is_level and abs(last.value) > 1e-13 * trace.reach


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

    # A logarithm is on its way to infinity long before it is large.
    driven = trace.quantity.derived and math.isinf(_limit(trace, direction))

    # Along a flat top the centre is arbitrary, and may itself be very large or very small.
    unit = 1.0 if _is_on_top(trace, trace.outermost(direction)) else math.nan

    def remoteness(point: Point) -> float:
        if math.isinf(bound):
            return max(
                direction * (point.value - centre) / max(trace.reach, unit),
                driven * _drift(trace, point).max(),
            )
        if point.value == bound:
            return math.inf
        # The grid of floats ends the approach to a bound other than zero.
        span = max(min(abs(bound - centre), trace.reach, unit), 1e-13 * far * abs(bound))
        return span / abs(bound - point.value)

    last, *earlier = trace.points[::-direction]
    if remoteness(last) < far:
        return False
    marks = [last]
    for _ in range(2):
        nearer = (p for p in earlier if remoteness(p) < remoteness(marks[-1]) / 10)
        marks.append(next(nearer, trace.centre))
    rise, rise_before = -np.diff([trace.deviance(point) for point in marks])
    is_slowing = rise < max(rise_before, 1e-5) or far == _FAR_ENOUGH
    return bool(is_slowing and 100 * rise < deviance - trace.deviance(last))


def _drift(trace: Trace, point: Point) -> Array:
    """By what factor each coordinate has grown, or has closed in on a bound without reaching it."""
    box, start, x = trace.maximum.box, trace.centre.x, point.x
    bound = np.where(x > start, box.upper, box.lower)
    drift = np.abs(np.where(np.isinf(bound), x / box.reach(start), (start - bound) / (x - bound)))
    return np.where(np.isfinite(drift), drift, 0.0)


def _limit(trace: Trace, direction: int) -> float:
    """The value to which the quantity tends as the coordinates that are running away arrive."""
    last, box = trace.outermost(direction), trace.maximum.box
    leaving = _drift(trace, last) > _FAR_ENOUGH
    if not (trace.quantity.derived and leaving.any()):
        return last.value
    arrived = np.where(leaving, np.where(last.x > trace.centre.x, box.upper, box.lower), last.x)
    limit = trace.problem.evaluate(trace.quantity, arrived)[0]
    return limit if direction * (limit - last.value) >= 0 else last.value
