"""Single fits of a `Problem`: its maximum, and its best point with some quantities held."""

from pmlayers.profiling.fitting._constrained import Point, fit_held
from pmlayers.profiling.fitting._curvature import Curvature
from pmlayers.profiling.fitting._maximum import (
    TIE,
    Maximum,
    NoMaximumError,
    describe_runaway,
    maximize,
)
from pmlayers.profiling.fitting._minimize import minimize
from pmlayers.profiling.fitting._newton import Fit
from pmlayers.profiling.fitting._rounding import blur, gaps, is_rounded, noise, sure_cost

__all__ = [
    "TIE",
    "Curvature",
    "Fit",
    "Maximum",
    "NoMaximumError",
    "Point",
    "blur",
    "describe_runaway",
    "fit_held",
    "gaps",
    "is_rounded",
    "maximize",
    "minimize",
    "noise",
    "sure_cost",
]
