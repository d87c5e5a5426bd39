"""Find where a profile crosses the cutoff, between a point inside and a point outside."""

import math

from pmlayers.profiling._problem import FAILED, End
from pmlayers.profiling.fitting import Point
from pmlayers.profiling.tracing._trace import Trace

# In the deviance. The end is then within 1e-8 of the width of a regular interval.
_TOLERANCE = 2e-7


def find_crossing(
    trace: Trace, inside: Point, outside: Point, cutoff: float, tolerance: float = _TOLERANCE
) -> tuple[End, Point]:
    """The crossing and the fit at it, by Newton's method safeguarded by bisection."""
    miss_before, failures = math.inf, 0
    for _ in range(200):
        nearest = min(inside, outside, key=lambda p: abs(trace.height(p) - math.sqrt(cutoff)))
        miss = abs(trace.deviance(nearest) - cutoff)
        if miss < tolerance and nearest.converged:
            return End(nearest.value, "closed"), nearest
        if _has_closed(trace, inside, outside):
            # The profile jumps here, as it does where the data become impossible.
            return End(inside.value, "closed"), outside
        value = _propose(trace, nearest, inside, outside, cutoff)
        # Newton's method squares the error, so a last step this small needs no fit to confirm it.
        step, distance = abs(value - nearest.value), abs(value - trace.centre.value)
        is_last = miss < 1e-4 * cutoff and step < 5e-5 * distance and abs(nearest.slope) > 0
        if is_last and nearest.converged and _is_between(value, inside, outside):
            return End(value, "closed"), nearest
        if miss > miss_before / 2 or not _is_between(value, inside, outside):
            value = trace.midpoint(inside.value, outside.value)
        miss_before = miss
        detours = (inside.value + s * (outside.value - inside.value) for s in (0.4, 0.8, 0.1))
        point = trace.visit(value)
        while point is None and (failures := failures + 1) < 12:
            point = trace.visit(next(detours, value))
        if point is None or not _is_between(point.value, inside, outside):
            break
        if trace.deviance(point) < cutoff:
            inside = point
        else:
            outside = point
    return FAILED, inside


def _is_between(value: float, a: Point, b: Point) -> bool:
    return a.value < value < b.value or b.value < value < a.value


def _has_closed(trace: Trace, inside: Point, outside: Point) -> bool:
    size = max(abs(inside.value), abs(outside.value))
    span = min(max(abs(inside.value - trace.centre.value), trace.length), size or math.inf)
    return abs(outside.value - inside.value) <= max(1e-9 * span, 4e-16 * size, 1e-40 * trace.length)


def _propose(trace: Trace, nearest: Point, inside: Point, outside: Point, cutoff: float) -> float:
    goal, height = math.sqrt(cutoff), trace.height(nearest)
    if height > 0 and abs(nearest.slope) > 0:
        step = (goal - height) * height / nearest.slope
        bend = _bend(trace, nearest, outside if nearest is inside else inside, goal)
        return nearest.value + step + (bend if abs(bend) < 0.3 * abs(step) else 0.0)
    low, high = trace.height(inside), trace.height(outside)
    if math.isinf(high):
        return math.nan
    return inside.value + (outside.value - inside.value) * (goal - low) / (high - low)


def _bend(trace: Trace, near: Point, far: Point, goal: float) -> float:
    """What to add to Newton's step from `near` for the value, as a cubic in the height, to meet
    `far` with its slope. It is a parabola if `far` has none, as at the estimate."""
    here, there = trace.height(near), trace.height(far)
    span, rate = there - here, here / near.slope
    if not 0 < abs(span) < math.inf:
        return 0.0
    share, chord = (goal - here) / span, (far.value - near.value) / span
    cubic = rate + there / far.slope - 2 * chord if there * far.slope * near.slope > 0 else 0.0
    return span * share * share * (chord - rate + cubic * (share - 1))
