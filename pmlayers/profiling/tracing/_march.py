"""Walk outward along a profile until it is high enough, or is known never to be."""

import math

import numpy as np

from pmlayers.profiling._problem import FAILED, End
from pmlayers.profiling.fitting import TIE, Point, is_rounded
from pmlayers.profiling.tracing._open_ends import FAR, FAR_ENOUGH, drift, has_levelled, open_end
from pmlayers.profiling.tracing._trace import Trace

# Steps to try after a failed fit, as multiples of the one that failed: short of it, then past it.
_DETOURS = (0.5, 1.5, 0.2, 3.0, 0.03, 8.0)


def march(trace: Trace, direction: int, deviance: float, stride: float = math.inf) -> End | None:
    """Extend `trace` until it rises past `deviance`, by at most `stride` in height per step.

    Return None if it did, and otherwise the open or failed end.
    """
    if trace.estimate == direction * math.inf:
        return End(trace.estimate, "open")
    walker = _Walker(trace, direction, deviance, stride)
    for _ in range(200):
        last = trace.outermost(direction)
        if trace.deviance(last) >= deviance and not _is_falling(trace, last, direction):
            return None
        if last.value == trace.bound(direction) or last.short:
            return open_end(trace, direction)
        if has_levelled(trace, direction, deviance, FAR):
            return open_end(trace, direction)
        if end := walker.advance(last):
            return end
    return FAILED


def _is_falling(trace: Trace, point: Point, direction: int) -> bool:
    """Whether the profile is heading down into another basin, not far above the ceiling."""
    fall = -direction * point.slope * trace.length
    return fall > 1e-3 and trace.deviance(point) < 4 * trace.ceiling


class _Walker:
    def __init__(self, trace: Trace, direction: int, deviance: float, stride: float) -> None:
        self.trace, self.direction, self.deviance, self.stride = trace, direction, deviance, stride
        self.step, self.growth, self.bound_tried = 0.0, 2.0, False
        self.height = math.nan
        #: Fits that were turned down because the model had run out of digits.
        self.rounded: list[Point] = []

    def advance(self, last: Point) -> End | None:
        """Add a point beyond `last`, or return the end that the profile has come to."""
        trace, direction = self.trace, self.direction
        step, room = self._next_step(last), abs(trace.bound(direction) - last.value)
        if 0 < -direction * last.value < min(step, room) and self._may_hide_a_rise(last):
            step = 0.999 * abs(last.value)
        if step >= room:
            if self._reaches_bound():
                return None
            step = room * (1 - 1 / (2 * self.growth))
        is_far = has_levelled(trace, direction, self.deviance, FAR_ENOUGH)
        point = self._fit_beyond(last, step, room, is_far)
        if point is None or len(self.rounded) > 2:
            if is_far or (self.rounded and self._is_level()):
                return open_end(trace, direction, self.rounded[0] if self.rounded else None)
            if point is None:
                return FAILED
        if point.short and trace.deviance(point) < self.deviance:
            return open_end(trace, direction)
        self.step = abs(point.value - last.value)
        return None

    def _next_step(self, last: Point) -> float:
        """The step that the slope predicts, within limits that grow while they are what binds."""
        trace, goal = self.trace, math.sqrt(self.deviance)
        slope, height = self.direction * last.slope, trace.height(last)
        rise, step = min(1.03 * goal - height, self.stride), math.inf
        # On a flat stretch the slope is rounding error, and the last step has shown that it is.
        is_flat, self.height = abs(height - self.height) < 1e-3 * abs(rise), height
        if slope > 0 and rise > 0 and not is_flat:
            # From an estimate on a bound the deviance starts linearly, not as a parabola.
            step = rise * max(height, rise / 2 * (height < 1e-3)) / slope
        first, covered = trace.length * min(goal, self.stride), abs(last.value - trace.centre.value)
        longest = min(max(self.growth * self.step, first, covered / 2), self._safe_step())
        self.growth = min(1.5 * self.growth, 30.0) if step >= longest else 2.0
        return min(step, longest)

    def _safe_step(self) -> float:
        """A step in which no coordinate that runs away exponentially gains too many decades."""
        last, before = (self.trace.points[:: -self.direction] * 2)[:2]
        now, then = drift(self.trace, last), drift(self.trace, before)
        running = (now > 3) & (now > then) & (then > 0)
        decades = np.log10(now / then)[running].max(initial=0.0)
        most, least = (2.0, 0.0) if self.trace.quantity.derived else (10.0, 3.0)
        return most * abs(last.value - before.value) / decades if decades > least else math.inf

    def _may_hide_a_rise(self, last: Point) -> bool:
        """An estimate at infinity is found at some huge value, and one step from there past zero
        would skip every decade in which the profile does anything."""
        size, deviance = abs(last.value), self.trace.deviance(last)
        if 0.5 * deviance < last.slope * (last.value - self.trace.centre.value) < 2 * deviance:
            return False  # It has risen like a parabola.
        is_level = not abs(last.slope) * size > 0.1 and self.trace.length > 0.1 * size
        return is_level and size > 1e-13 * self.trace.reach

    def _reaches_bound(self) -> bool:
        """Try the bound once, and keep the fit only if it is low. A high one may not be the limit
        of its neighbours: a·b = c can be met for every a but 0."""
        if self.bound_tried:
            return False
        self.bound_tried = True
        point = self.trace.fit(self.trace.bound(self.direction), persist=self._is_kinked())
        is_low = point.converged and not point.short and self.trace.deviance(point) < self.deviance
        if is_low:
            self.trace.add(point)
        return is_low

    def _fit_beyond(self, last: Point, step: float, room: float, is_far: bool) -> Point | None:
        trace, persist = self.trace, self._is_kinked() or not (is_far or self.rounded)
        for factor in (1.0, *_DETOURS):
            value = last.value + self.direction * factor * step
            if factor * step >= room or value == last.value or (self.rounded and factor > 1):
                continue
            point = trace.fit(value, persist=persist)
            if point.cost > last.cost + TIE and not point.short:
                point = trace.down_the_valley(point)
            if trace.is_blurred(point):
                self.rounded.append(point)
                continue
            # A fit that did not converge still shows that the profile is no higher than it.
            if not abs(point.cost - last.cost) < 1e-4:
                if (is_far and not point.converged) or is_rounded(trace.problem.cost, point.x):
                    self.rounded.append(point)
                    continue
                if not point.converged:
                    continue
            trace.add(point)
            return point
        return None

    def _is_kinked(self) -> bool:
        return self.trace.maximum.best.status == "kinked"

    def _is_level(self) -> bool:
        costs = [point.cost for point in self.trace.points[:: -self.direction][:3]]
        return max(costs) - min(costs) < 0.01
