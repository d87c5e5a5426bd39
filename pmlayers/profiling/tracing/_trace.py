"""The points of one profile found so far, and how to add another."""

import bisect
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from pmlayers.profiling._problem import Array, Box, End, Problem, Quantity
from pmlayers.profiling.fitting import (
    TIE,
    Fit,
    Maximum,
    Point,
    blur,
    fit_held,
    gaps,
    minimize,
    sure_cost,
)
from pmlayers.profiling.tracing._guesses import along_path, tangent

# A blur below this can fake no feature of a profile.
_HARMLESS = 1e-4
# The blur in a valley 1e4 times as long as it is wide.
_NARROW = 1e-12


class BetterOptimum(Exception):
    """A profile rose above the supposed maximum, so every deviance so far is wrong."""

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        self.fit = fit


class Trace:
    """A profile of `quantity`, in order of its value, which starts from the fit `centre`.

    For a slice through a bivariate profile, `also` is the other quantity, held where it is in
    `centre`. Deviances above `ceiling` are of no interest.
    """

    def __init__(
        self,
        problem: Problem,
        maximum: Maximum,
        quantity: Quantity,
        ceiling: float,
        also: tuple[Quantity, Point] | None = None,
    ) -> None:
        self.problem, self.maximum, self.quantity = problem, maximum, quantity
        self.ceiling = ceiling
        self.held = (quantity,) if also is None else (also[0], quantity)
        best, box = maximum.best, maximum.box
        base = also[1] if also else _unheld(problem, best)
        if also and not also[0].derived:
            box = box.pinned(also[0].index, base.value)
        #: The quantity's value at the fit, which for a derived one may be infinite.
        self.estimate = problem.evaluate(quantity, base.x)[0]
        if not math.isfinite(self.estimate):
            base = _off_the_bounds(problem, base, box)
        value, gradient = problem.evaluate(quantity, base.x)
        self._tangent, error = np.zeros(base.x.size), math.inf
        if curvature := base.curvature or best.curvature:
            self._tangent, error = tangent(curvature, base.x, box, gradient)
        #: The size of the quantity, against which "very far" is judged.
        self.reach = float(np.abs(gradient) @ box.reach(base.x)) or abs(value) or 1.0
        if not math.isfinite(self.estimate):
            self.reach = abs(value) or 1.0
        #: A first guess at the distance over which the deviance rises by one.
        self.length = min(error, self.reach)
        self.centre = self._extended(base, value)
        self.points = [self.centre]
        #: By direction, the point at which a march stopped, and the end if it stayed low.
        self.limits: dict[int, tuple[Point, End | None]] = {}

    def _extended(self, base: Point, value: float) -> Point:
        """A minimum over the quantity, as a point of its profile."""
        slope = 0.0
        if not self.quantity.derived and value in (self.quantity.lower, self.quantity.upper):
            slope = float(self.problem.cost(base.x)[1][self.quantity.index])
        return replace(
            base,
            values=(*base.values, value),
            slopes=(*base.slopes, slope),
            lengths=(*base.lengths, self.length),
        )

    def deviance(self, point: Point) -> float:
        return self.maximum.deviance(point.cost)

    def height(self, point: Point) -> float:
        """The root of the deviance, which is linear in the quantity where the model is regular."""
        return math.sqrt(max(self.deviance(point), 0.0))

    def is_blurred(self, point: Point) -> bool:
        """Whether rounding, beyond the maximum's own, may be what gives `point` its deviance."""
        return point.blur > max(_HARMLESS, 4 * self.maximum.blur, abs(self.deviance(point)) / 100)

    def outermost(self, direction: int) -> Point:
        return self.points[-1 if direction > 0 else 0]

    def bound(self, direction: int) -> float:
        return self.quantity.upper if direction > 0 else self.quantity.lower

    def _position(self, value: float) -> int:
        return bisect.bisect_left(self.points, value, key=lambda point: point.value)

    def add(self, point: Point) -> None:
        """Insert `point`, or let it replace a higher one at the same value."""
        i = self._position(point.value)
        if i == len(self.points) or self.points[i].value != point.value:
            self.points.insert(i, point)
        elif point.cost < self.points[i].cost:
            self.points[i] = point

    def visit(self, value: float, exactly: bool = False) -> Point | None:
        """Fit at `value` and keep the point. None if the fit failed."""
        point = self.fit(value, exactly)
        if point.converged and not (exactly and point.short):
            self.add(point)
            return point
        return None

    def fit(self, value: float, exactly: bool = False, persist: bool = True) -> Point:
        """Fit at `value` by continuation from the nearest points.

        If that fails and it is to `persist`, fit afresh. A derived quantity may be left short of a
        hopeless value, unless it is wanted `exactly`.
        """
        i = self._position(value)
        nearby = [p for p in self.points[max(i - 2, 0) : i + 2] if math.isfinite(p.cost)]
        near, *rest = sorted(nearby, key=lambda p: abs(p.value - value)) or [self.centre]
        if near.value == value:
            return near
        # Two points that all but coincide give no direction.
        rest = [p for p in rest if abs(p.value - near.value) > 1e-4 * abs(value - near.value)]
        guesses = along_path(near, rest[0], value) if rest else self._along_tangent(near, value)
        point = self._fit_from(value, near, guesses, exactly, math.inf if persist else -math.inf)
        if not persist or self.is_blurred(point) or (point.converged and point.cost < math.inf):
            return point
        retry = self._fit_from(value, near, chain([self.centre.x], self._rescues(near)), exactly)
        # Converged or not, a fit shows that the profile is no higher than it.
        is_plain = not any(quantity.derived for quantity in self.held)
        if is_plain and -1e-3 < self.deviance(point) < self.deviance(retry) - 0.01:
            return point
        return retry if retry.converged and (retry.cost < math.inf or point.converged) else point

    def _along_tangent(self, near: Point, value: float) -> Iterator[Array]:
        yield near.x + (value - near.value) * self._tangent
        yield near.x

    def _rescues(self, near: Point) -> Iterator[Array]:
        """Starts for when the path runs into impossible data, which other parameters may mend."""
        yield from self.maximum.probes
        box = self.maximum.box
        for i in np.flatnonzero(box.lower < box.upper)[:20]:
            for move in (1.0, -1.0, 30.0, -30.0):
                guess = near.x.copy()
                guess[i] += move * box.typical[i]
                yield guess

    def _fit_from(
        self,
        value: float,
        anchor: Point,
        guesses: Iterable[Array],
        exactly: bool = False,
        to_beat: float = math.inf,
    ) -> Point:
        problem, maximum = self.problem, self.maximum
        values = (*self.centre.values[:-1], value)
        hopeless = math.inf if exactly else maximum.best.cost + self.ceiling
        point = fit_held(
            problem, maximum.box, self.held, values, anchor, guesses, hopeless, to_beat
        )
        if math.isfinite(point.cost):
            curvature = point.curvature if point.converged else None
            point = replace(point, blur=blur(problem.cost, point.x, curvature))
        if self.is_blurred(point):
            return replace(point, converged=False)
        if point.cost < maximum.best.cost - TIE - 1e-13 * abs(maximum.best.cost):
            if sure_cost(problem.cost, point.x) > maximum.best.cost - TIE:
                return replace(point, converged=point.cost > maximum.best.cost - 1e-3)
            released = minimize(problem.cost, point.x, maximum.box)
            if sure_cost(problem.cost, released.x) > maximum.best.cost - TIE:
                return point
            if released.converged:
                raise BetterOptimum(released)
            return replace(point, converged=False)
        return point

    def add_maxima(self) -> None:
        """Add the other local maxima that are high enough to matter and not on the curve yet."""
        for fit in self.maximum.others:
            value = self.problem.evaluate(self.quantity, fit.x)[0]
            if not (self.maximum.deviance(fit.cost) < self.ceiling and math.isfinite(value)):
                continue
            if self.points[0].value <= value <= self.points[-1].value:
                here = self.fit(value)
                if here.converged and not here.short and here.cost < fit.cost + TIE:
                    continue
            point = self._extended(_unheld(self.problem, fit), value)
            if not self.is_blurred(point):
                self.add(point)
                self.spread(point)

    def challenge(self, point: Point, jumped: bool) -> bool:
        """Fit `point` again from elsewhere, in case the path has followed a lesser ridge.

        Where the profile has `jumped`, its neighbours may lie on another ridge, and are tried too.
        """
        maximum, i = self.maximum, self._position(point.value)
        starts = [fit.x for fit in maximum.others[:8]] + list(maximum.probes)
        starts += [self.centre.x] if starts else []
        if jumped:
            starts += [p.x for p in self.points[max(i - 1, 0) : i + 2]]
        for start in starts:
            if rival := self._rival(point, replace(point, x=start, curvature=None)):
                self.add(rival)
                self.spread(rival)
                return True
        return False

    def down_the_valley(self, point: Point) -> Point:
        """`point`, or a better fit along a valley that has grown too narrow to show its slope.

        With a·b held fast by the data, a weak pull on b alone is lost in the curvature's rounding.
        Holding a at another order of magnitude leaves an easy fit, which reveals it.
        """
        problem, box = self.problem, self.maximum.box
        if not point.blur > max(_NARROW, 100 * self.maximum.blur):
            return point
        sizes = gaps(problem.cost, point.x) * (box.lower < box.upper)
        sizes[[quantity.index for quantity in self.held if not quantity.derived]] = 0
        i = int(sizes.argmax())
        for factor in (100, 0.01):
            x = point.x.copy()
            x[i] *= factor
            if sizes[i] > _NARROW and box.lower[i] < x[i] < box.upper[i]:
                held, anchor = box.pinned(i, x[i]), replace(point, curvature=None)
                found = fit_held(
                    problem, held, self.held, point.values, anchor, [x], to_beat=-math.inf
                )
                if found.cost < point.cost - TIE and (rival := self._rival(point, found)):
                    return rival
        return point

    def _rival(self, point: Point, source: Point) -> Point | None:
        """A better fit at the value of `point`, if one is found by starting from `source`."""
        rival = self._fit_from(point.value, source, [source.x], to_beat=point.cost)
        margin = TIE + 5 * (point.blur + rival.blur)
        is_better = rival.converged and not rival.short and rival.cost < point.cost - margin
        return rival if is_better else None

    def spread(self, point: Point) -> None:
        """Carry the ridge through `point` to its neighbours, for as long as it beats theirs."""
        for direction in (-1, 1):
            source, i = point, self._position(point.value) + direction
            while 0 <= i < len(self.points) and (rival := self._rival(self.points[i], source)):
                source = self.points[i] = rival
                i += direction

    def midpoint(self, a: float, b: float) -> float:
        """Halfway from `a` to `b`: in logs if they lie decades apart, seen from some landmark."""
        middle, widest = a / 2 + b / 2, 8.0
        for origin in (self.centre.value, self.quantity.lower, self.quantity.upper, 0.0):
            near, far = sorted((a - origin, b - origin), key=abs)
            if origin == self.centre.value and abs(near) < self.length:
                near = math.copysign(self.length, far)
            if math.isfinite(origin) and near * far > 0 and far / near > widest:
                middle, widest = origin + near * math.sqrt(far / near), far / near
        return middle


def _unheld(problem: Problem, fit: Fit) -> Point:
    error = blur(problem.cost, fit.x, fit.curvature)
    return Point((), fit.x, fit.cost, (), (), fit.curvature, blur=error)


def _off_the_bounds(problem: Problem, point: Point, box: Box) -> Point:
    """A point that fits as well, at which a quantity such as log(0) or 1/0 is finite."""
    inward = 1.0 * (point.x == box.lower) - 1.0 * (point.x == box.upper)
    x = box.clip(point.x + 1e-7 * inward * box.typical)
    return replace(point, x=x, cost=problem.cost(x)[0])
