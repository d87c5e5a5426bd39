"""From a Laplace transform to a law's density, tails and quantiles, with error bounds.

A law supplies the three callbacks of `_workspace`. From the top, `_pointwise`, `_total` and
`_quantile` go cell by cell; `_windows` interpolates; `_invert` tries contours until `_quadrature`
reports a small error.
"""

from ._invert import GEOMETRIC, invert
from ._pointwise import enter_cell, pointwise
from ._quantile import find_quantiles
from ._total import SUMMARY, sum_cells, summarise_times
from ._warnings import UNRESOLVED, warn
from ._windows import EARLY_STEPS
from ._workspace import (
    CUMULATIVE,
    DIRECT,
    ENTER,
    MASS,
    MIRRORED,
    ODD,
    SOLVE,
    TIME_ROW,
    TIMES,
    TRANSFORM,
    WORKSPACE,
    Workspace,
    enter_address,
    new_workspace,
    renormalise,
    solve_address,
    transform_address,
)

__all__ = [
    "CUMULATIVE",
    "DIRECT",
    "EARLY_STEPS",
    "ENTER",
    "GEOMETRIC",
    "MASS",
    "MIRRORED",
    "ODD",
    "SOLVE",
    "SUMMARY",
    "TIMES",
    "TIME_ROW",
    "TRANSFORM",
    "UNRESOLVED",
    "WORKSPACE",
    "Workspace",
    "enter_address",
    "enter_cell",
    "find_quantiles",
    "invert",
    "new_workspace",
    "pointwise",
    "renormalise",
    "solve_address",
    "sum_cells",
    "summarise_times",
    "transform_address",
    "warn",
]
