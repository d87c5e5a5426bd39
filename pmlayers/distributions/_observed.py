"""Checks on observed data, before PyMC can truncate or wrap them in silence."""

from typing import Any

import numpy as np
from pytensor.graph import Variable
from pytensor.tensor import TensorVariable

from ._medium import USE_CONTINUUM
from ._values import as_numbers, known_value, require, require_broadcast

_MAX_WHOLE = 2**53  # Past it a float no longer tells one step from the next.


def checked_times(observed: Any, release: TensorVariable, *, on_lattice: bool) -> Any:
    if (times := _present_numbers(observed)) is None:
        return observed
    require((times > 0) & (times < np.inf), "observed", times, "times must be positive and finite")
    if (sites := known_value(release)) is not None:
        require_broadcast("observed", times, "release", sites)
    if not on_lattice:
        return observed if isinstance(observed, Variable) else times
    observed = checked_counts(observed, f"times count whole steps; {USE_CONTINUUM}")
    if sites is not None:
        complaint = "a particle needs at least `release` steps to leave; check the release sites"
        require(times >= sites, "observed", times, complaint)
    return observed


def checked_counts(observed: Any, complaint: str) -> Any:
    if (counts := _present_numbers(observed)) is None:
        return observed
    require((counts >= 0) & (counts == np.floor(counts)), "observed", counts, complaint)
    require(counts < _MAX_WHOLE, "observed", counts, "it must be below 2**53; use coarser steps")
    # PyMC narrows signed integers to 32 or 16 bits, and leaves unsigned ones alone.
    return observed if isinstance(observed, Variable) else counts.astype(np.uint64)


def _present_numbers(observed: Any) -> np.ndarray | None:
    symbolic = isinstance(observed, Variable)
    numbers = known_value(observed) if symbolic else as_numbers("observed", observed)
    if numbers is not None:
        complaint = (
            "a time is missing; for a particle that had not left by the end, use pm.Censored"
        )
        require(~np.isnan(numbers), "observed", numbers, complaint)
    return numbers
