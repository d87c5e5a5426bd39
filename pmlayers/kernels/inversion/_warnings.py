"""What a kernel says when it cannot keep its promise of accuracy."""

import warnings

from numba import objmode, types

from .._jit import kernel

UNRESOLVED, ROUGH_GRADIENT = 0, 1

_MESSAGES = (
    "pmlayers could not compute an exit-time probability accurately, and returned -inf. "
    "This takes an extreme contrast between layers, or extreme drift: tighten the priors.",
    "A gradient from pmlayers may be off by more than 1e-6, though its value is accurate. "
    "This takes a rate of 0.5 on a huge lattice, or an extreme contrast between layers.",
)


@kernel(types.int64)
def warn(reason: int) -> None:
    """Not an error, which would end a sampler's run at its first wild proposal."""
    with objmode():
        _issue(reason)


def _issue(reason: int) -> None:
    warnings.warn(_MESSAGES[reason], RuntimeWarning, stacklevel=1)
