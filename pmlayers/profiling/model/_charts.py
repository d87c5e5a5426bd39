"""Coordinates with plain bounds for variables whose elements constrain each other.

PyMC's own transforms push the edge of a support to infinity. These keep it within reach, so that
a weight can be exactly zero and two ordered values can be equal.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from pmlayers.profiling._problem import Array


@dataclass(frozen=True)
class Chart(ABC):
    """A map from a box onto the support of a variable of this `shape`."""

    shape: tuple[int, ...]

    @abstractmethod
    def value(self, coordinates: Any) -> Any:
        """The variable, as a graph of its coordinates."""

    @abstractmethod
    def coordinates(self, value: Array) -> Array:
        """The inverse of `value`."""

    @abstractmethod
    def bounds(self) -> tuple[Any, Any]:
        """Bounds that broadcast against the coordinates."""

    def _element_range(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def element_bounds(self) -> tuple[Array, Array]:
        lower, upper = self._element_range()
        return np.full(math.prod(self.shape), lower), np.full(math.prod(self.shape), upper)


@dataclass(frozen=True)
class Simplex(Chart):
    """Stick-breaking: each coordinate is the share that its element takes of what is left."""

    def value(self, coordinates: Any) -> Any:
        left, parts = pt.ones(self.shape[:-1], dtype="float64"), []
        for k in range(self.shape[-1] - 1):
            parts.append(left * coordinates[..., k])
            left = left * (1 - coordinates[..., k])
        return pt.stack([*parts, left], axis=-1)

    def coordinates(self, value: Array) -> Array:
        left = np.cumsum(value[..., ::-1], axis=-1)[..., ::-1]
        return np.divide(value, left, out=np.full(value.shape, 0.5), where=left > 0)[..., :-1]

    def bounds(self) -> tuple[Any, Any]:
        return 0.0, 1.0

    def _element_range(self) -> tuple[float, float]:
        return 0.0, 1.0


@dataclass(frozen=True)
class Ordered(Chart):
    """The smallest element, then the gaps."""

    floor: float
    ascending: bool

    def value(self, coordinates: Any) -> Any:
        rising = pt.cumsum(coordinates, axis=-1)
        return rising if self.ascending else rising[..., ::-1]

    def coordinates(self, value: Array) -> Array:
        return np.diff(value if self.ascending else value[..., ::-1], axis=-1, prepend=0.0)

    def bounds(self) -> tuple[Any, Any]:
        return np.array([self.floor] + [0.0] * (self.shape[-1] - 1)), math.inf

    def _element_range(self) -> tuple[float, float]:
        return self.floor, math.inf


@dataclass(frozen=True)
class ZeroSum(Chart):
    """All but the last element along each of `axes`."""

    axes: tuple[int, ...]

    def value(self, coordinates: Any) -> Any:
        for axis in self.axes:
            last = -coordinates.sum(axis=axis, keepdims=True)
            coordinates = pt.concatenate([coordinates, last], axis=axis)
        return coordinates

    def coordinates(self, value: Array) -> Array:
        for axis in self.axes:
            value = np.delete(value, -1, axis=axis)
        return value

    def bounds(self) -> tuple[Any, Any]:
        return -math.inf, math.inf
