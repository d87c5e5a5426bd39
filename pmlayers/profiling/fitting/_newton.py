"""A trust-region quasi-Newton minimiser for boxes.

SciPy's bounded minimisers stop on tests that depend on the parameters' units, cannot step back
from an infinite cost, and forget the curvature between calls. A profile is hundreds of nearly
identical fits at unknown scales, so it needs all three. This one stops on the fall in cost that
a measured Hessian predicts, which has no units.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pmlayers.profiling._problem import Array, Box, Function
from pmlayers.profiling.fitting._curvature import Curvature, measure
from pmlayers.profiling.fitting._quadratic import best_step, concave_direction

# An error of 1e-10 in the cost moves the end of a regular 95% interval by 1e-11 of its width.
_TOLERANCE = 1e-10
# A predicted gain below this that no step realises is put down to rounding in the cost.
_NOISE = 1e-7
# No coordinate moves by more than this many times its reach in one step.
_STRIDE = 4.0

#: `kinked` is a minimum at which the gradient does not vanish, found without derivatives.
#: `rounded` is a point at which the model has lost too many digits for its cost to mean anything.
Status = Literal["converged", "kinked", "stalled", "exhausted", "rounded", "invalid"]


@dataclass(frozen=True)
class Fit:
    """Where a minimiser stopped, and why."""

    x: Array
    cost: float
    gradient: Array
    curvature: Curvature | None
    status: Status

    @property
    def converged(self) -> bool:
        return self.status in ("converged", "kinked")


def newton(
    cost: Function,
    x: Array,
    box: Box,
    curvature: Curvature | None = None,
    evaluated: tuple[float, Array] | None = None,
    max_steps: int = 60,
) -> Fit:
    """Minimise `cost` from `x`, reusing a nearby `curvature` and an `evaluated` cost if given."""
    value, gradient = evaluated or cost(x)
    if not math.isfinite(value):
        return Fit(x, value, gradient, curvature, "invalid")
    if not (box.lower < box.upper).any():
        return Fit(x, value, gradient, curvature, "converged")
    status: Status | None = None
    try:
        search = _Search(cost, box, x, value, gradient, curvature)
        for _ in range(max_steps):
            if status := search.advance():
                break
    except np.linalg.LinAlgError:  # The curvature has overflowed.
        return Fit(x, value, gradient, None, "stalled")
    return Fit(search.x, search.value, search.gradient, search.curvature, status or "exhausted")


class _Search:
    def __init__(
        self,
        cost: Function,
        box: Box,
        x: Array,
        value: float,
        gradient: Array,
        curvature: Curvature | None,
    ) -> None:
        self.cost, self.box = cost, box
        self.x, self.value, self.gradient = x, value, gradient
        self.curvature = curvature or measure(cost, x, gradient, box, None)
        self.radius = math.inf
        self.updates = 0
        self.free = (box.lower < box.upper).nonzero()[0].tolist()

    def advance(self) -> Status | None:
        """Take one step or measure the curvature again. Return a status when there is no more."""
        scale = self.curvature.scale(self.box.reach(self.x))
        target, gain = self._propose(scale, math.inf)
        if gain < _TOLERANCE + self.box.slack:
            # A Hessian from far away may overstate the curvature and so hide what is left to gain.
            if (np.abs(self.x - self.curvature.origin) > scale / 2).any():
                return self._measure()
            if self._leave_saddle(scale):
                return None
            self._polish(target)
            return "converged"
        if self._descend(scale, target, gain):
            return None
        if self.curvature.origin is not self.x:
            return self._measure()
        level = np.abs(self.gradient * scale)[target != self.x].max(initial=0) < 1e-5
        return "converged" if level or gain < self._noise() else "stalled"

    def _noise(self) -> float:
        return max(_NOISE, 1e-14 * abs(self.value))

    def _measure(self) -> Status | None:
        self.curvature = measure(self.cost, self.x, self.gradient, self.box, self.curvature)
        self.updates = 0
        return None if np.isfinite(self.curvature.matrix).all() else "stalled"

    def _propose(self, scale: Array, radius: float, share: float = 1.0) -> tuple[Array, float]:
        """The model's best point within `radius`, going `share` of the way to a bound at most."""
        x, box = self.x, self.box
        if share == 1 and (plain := self._plain_step(scale, radius)):
            return plain
        stride = _STRIDE * box.reach(x)
        below, above = (box.lower - x) / scale, (box.upper - x) / scale
        step, gain = best_step(
            self.curvature.matrix * scale * scale[:, None],
            self.gradient * scale,
            np.maximum(share * below, -stride / scale),
            np.minimum(share * above, stride / scale),
            radius,
        )
        target = np.where(step >= above, box.upper, x + step * scale)
        return box.clip(np.where(step <= below, box.lower, target)), gain

    def _plain_step(self, scale: Array, radius: float) -> tuple[Array, float] | None:
        """A shortcut for most steps of a profile: one coordinate can move, and no limit binds.

        Without arrays this takes a tenth of the time, which is less than a cheap likelihood's.
        """
        if len(self.free) > 3:
            return None
        x, box, gradient = self.x, self.box, self.gradient
        movable = [
            i
            for i in self.free
            if not (x[i] == box.lower[i] and gradient[i] > 0)
            and not (x[i] == box.upper[i] and gradient[i] < 0)
        ]
        if len(movable) != 1:
            return None if movable else (x, 0.0)
        [i] = movable
        curvature, target = self.curvature.matrix[i, i], x.copy()
        if not curvature * scale[i] ** 2 > 1e-8:
            return None
        step = -gradient[i] / curvature
        target[i] += step
        longest = min(radius * scale[i], _STRIDE * max(abs(x[i]), box.typical[i]))
        is_plain = abs(step) < longest and box.lower[i] < target[i] < box.upper[i]
        return (target, -gradient[i] * step / 2) if is_plain else None

    def _descend(self, scale: Array, target: Array, gain: float) -> bool:
        """Shorten the step until it lowers the cost. A stale curvature gets one try."""
        fresh, share = self.curvature.origin is self.x, 1.0
        radius = self.radius
        if _length((target - self.x) / scale) > radius:
            limited, limited_gain = self._propose(scale, radius)
            if limited_gain > self._noise():
                target, gain = limited, limited_gain
        for attempt in range(60 if fresh else 1):
            length = _length((target - self.x) / scale)
            if not (0 < length < math.inf and gain > 0):
                break
            value, gradient = self.cost(target)
            ratio = (self.value - value) / gain
            if 1e-4 < ratio < math.inf:
                self.radius = length * (4 if ratio > 0.5 else 1 if ratio > 0.1 else 0.5)
                self._accept(target, value, gradient, ratio)
                return True
            if attempt and gain < self._noise() / 100:
                break
            if share == 1 and self._meets_bound(target):
                share = 0.9  # The bound itself may be singular, as a standard deviation of 0 is.
            else:
                radius = length / 4
            target, gain = self._propose(scale, radius, share)
        return False

    def _meets_bound(self, target: Array) -> bool:
        on_bound = (target == self.box.lower) | (target == self.box.upper)
        return bool((on_bound & (target != self.x)).any())

    def _accept(self, target: Array, value: float, gradient: Array, ratio: float) -> None:
        # A fall larger than predicted marks an exponential or power-law slope, on which Newton
        # steps are too short by a constant factor.
        for _ in range(8 if ratio > 1.2 else 0):
            further = self.box.clip(2 * target - self.x)
            further_value, further_gradient = self.cost(further)
            if not -math.inf < further_value < value - _TOLERANCE:
                break
            target, value, gradient = further, further_value, further_gradient
            self.radius *= 2
        updated = self.curvature.updated(target - self.x, gradient - self.gradient)
        self.x, self.value, self.gradient = target, value, gradient
        self.updates += 1
        if updated is None or not 0.3 < ratio < 1.7 or self.updates > min(self.x.size + 2, 12):
            self._measure()
        else:
            self.curvature = updated

    def _leave_saddle(self, scale: Array) -> bool:
        """Symmetric starts, such as equal means in a mixture, have no gradient to follow."""
        box = self.box
        movable = np.array([i for i in self.free if abs(self.gradient[i] * scale[i]) < 1e-4], int)
        direction = concave_direction(self.curvature.matrix * scale * scale[:, None], movable)
        if direction is None:
            return False
        for length in (1.0, -1.0, 0.1, -0.1, 0.01, -0.01):
            target = box.clip(self.x + length * scale * direction)
            value, gradient = self.cost(target)
            if -math.inf < value < self.value - _TOLERANCE:
                self.x, self.value, self.gradient = target, value, gradient
                self._measure()
                return True
        return False

    def _polish(self, target: Array) -> None:
        """Take the last step, too small for the cost to judge, for the digits it gives `x`."""
        if not self.box.slack and (target != self.x).any():
            value, gradient = self.cost(target)
            if abs(value - self.value) < 10 * _TOLERANCE + 1e-15 * abs(value):
                self.x, self.value, self.gradient = target, value, gradient


def _length(step: Array) -> float:
    return math.sqrt(step.dot(step))
