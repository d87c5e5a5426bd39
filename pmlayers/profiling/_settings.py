"""What the user asked to have profiled, checked before any fitting starts."""

import itertools
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from pmlayers.profiling._labels import as_list
from pmlayers.profiling._likelihood import Likelihood
from pmlayers.profiling._types import Array, Quantity


@dataclass(frozen=True)
class Settings:
    """The level, and by label the calibrated cutoffs and the grids (sizes or values)."""

    level: float
    cutoffs: Mapping[str, float] = field(default_factory=dict)
    grids: Mapping[str, int | Array] = field(default_factory=dict)
    pairs: tuple[tuple[Quantity, Quantity], ...] = ()
    pair_grids: Mapping[str, int | Array] = field(default_factory=dict)

    def cutoff(self, quantity: Quantity) -> float:
        return self.cutoffs.get(quantity.label) or chi_square(self.level)

    def ceiling(self, quantity: Quantity) -> float:
        """How high to trace: past the 99.7% cutoff by default, and well past any other."""
        highest = max(self.cutoff(quantity), chi_square(self.level, 2) if self.pairs else 0)
        return max(9.0, (math.sqrt(highest) + 0.7) ** 2)


def chi_square(level: float, degrees: int = 1) -> float:
    return float(2 * special.gammaincinv(degrees / 2, level))


def check_level(level: Any) -> float:
    if not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise ValueError(f"level must lie strictly between 0 and 1, such as 0.95, not {level!r}.")
    return float(level)


def check_count(value: Any, argument: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{argument} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def read_cutoffs(likelihood: Likelihood, cutoff: Any) -> dict[str, float]:
    cutoffs: dict[str, float] = {}
    for quantities, value in _by_name(likelihood, cutoff, "cutoff"):
        try:
            values = np.broadcast_to(np.ravel(np.asarray(value, dtype=float)), len(quantities))
        except (TypeError, ValueError):
            values = np.array([np.nan])
        if not (np.isfinite(values) & (values > 0)).all():
            raise ValueError(
                "cutoff must be a positive deviance, such as 3.84: one number, one per profiled "
                f"quantity, or a dict of them by name. Got {value!r}."
            )
        cutoffs |= {q.label: float(v) for q, v in zip(quantities, values, strict=True)}
    return cutoffs


def read_grids(likelihood: Likelihood, grid: Any, argument: str) -> dict[str, int | Array]:
    return {
        quantity.label: _grid(value, quantity, argument)
        for quantities, value in _by_name(likelihood, grid, argument)
        for quantity in quantities
    }


def _grid(value: Any, quantity: Quantity, argument: str) -> int | Array:
    if np.ndim(value) == 0:
        return check_count(value, argument, 2)
    values = np.asarray(value, dtype=float)
    if values.ndim != 1 or np.unique(values).size < 2 or not np.isfinite(values).all():
        raise ValueError(f"{argument} for {quantity.label!r} must be two or more finite values.")
    for outside in values[(values < quantity.lower) | (values > quantity.upper)]:
        raise ValueError(
            f"{argument} for {quantity.label!r} has {outside!s}, outside its bounds "
            f"[{quantity.lower:g}, {quantity.upper:g}]. Narrow the grid, or widen bounds=."
        )
    return np.unique(values)


def _by_name(likelihood: Likelihood, given: Any, argument: str) -> list[tuple[list[Quantity], Any]]:
    """One value for all, or a dict or Series by name, in which elements override variables."""
    if given is None:
        return []
    if not hasattr(given, "items"):
        return [(list(likelihood.problem.quantities), given)]
    found = [(likelihood.select(name, argument), value) for name, value in given.items()]
    return sorted(found, key=lambda entry: -len(entry[0]))


def read_pairs(likelihood: Likelihood, pairs: Any) -> tuple[tuple[Quantity, Quantity], ...]:
    if pairs is None or pairs is False:
        return ()
    if pairs is True:
        found = list(itertools.combinations(likelihood.problem.quantities, 2))
    else:
        is_one_pair = len(pairs) == 2 and all(len(as_list(item)) == 1 for item in pairs)
        found = [_pair(likelihood, pair) for pair in ([pairs] if is_one_pair else pairs)]
    if not found and pairs is True:
        raise ValueError("pairs needs at least two profiled quantities. Add one to var_names.")
    return tuple({frozenset(pair): pair for pair in found}.values())


def _pair(likelihood: Likelihood, pair: Any) -> tuple[Quantity, Quantity]:
    place = "pairs, which takes quantities that are in var_names"
    found = [q for name in as_list(pair) for q in likelihood.select(name, place)]
    if len(found) != 2 or found[0] == found[1]:
        raise ValueError(
            f"Each of pairs must name two different numbers, such as ('a', 'b[0]'), not {pair!r}."
        )
    return found[0], found[1]
