"""Read the cutoffs, grids and pairs that a user gives by name."""

import itertools
from typing import Any

import numpy as np

from pmlayers.profiling._checks import check_count
from pmlayers.profiling._labels import as_list
from pmlayers.profiling._problem import Array, Quantity
from pmlayers.profiling.model import Likelihood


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
