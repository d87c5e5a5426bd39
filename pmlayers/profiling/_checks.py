"""Check the plain numbers among the arguments."""

import numbers
from typing import Any


def check_level(level: Any) -> float:
    if not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise ValueError(f"level must lie strictly between 0 and 1, such as 0.95, not {level!r}.")
    return float(level)


def check_count(value: Any, argument: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{argument} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_n_jobs(n_jobs: Any) -> None:
    """`None` leaves the number to `joblib.parallel_config`."""
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be a number of workers, or -1 for all cores, not {n_jobs!r}."
        )
