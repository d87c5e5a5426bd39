"""The exact first-passage law of diffusion with drift and decay. See `docs/method.md`."""

from ._law import (
    log_exit_probability,
    log_probability,
    quantile,
    still_log_probability,
    still_total,
    summarise,
    total,
)

__all__ = [
    "log_exit_probability",
    "log_probability",
    "quantile",
    "still_log_probability",
    "still_total",
    "summarise",
    "total",
]
