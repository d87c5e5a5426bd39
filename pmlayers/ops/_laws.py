"""The table of laws: which kernels stand behind each Op."""

from collections.abc import Callable
from typing import Any, NamedTuple

from pmlayers import kernels


class Law(NamedTuple):
    """A function of a time, a release site and a row of parameters.

    The columns of its Jacobian are the rates. A `smooth` law has all its parameters there, and
    then the release and the time. `summarise` and `total` are a shortcut to the summed log-density.
    """

    pointwise: Callable[..., Any]
    smooth: bool = False
    summarise: Any = None
    total: Any = None


LAWS = {
    "lattice": Law(
        kernels.lattice.log_probability,
        summarise=kernels.lattice.summarise,
        total=kernels.lattice.total,
    ),
    "lattice_quantile": Law(kernels.lattice.quantile),
    "gamma": Law(
        kernels.gamma.log_probability,
        smooth=True,
        summarise=kernels.gamma.summarise,
        total=kernels.gamma.total,
    ),
    "continuum": Law(
        kernels.continuum.log_probability,
        smooth=True,
        summarise=kernels.continuum.summarise,
        total=kernels.continuum.total,
    ),
    "still_continuum": Law(
        kernels.continuum.still_log_probability,
        smooth=True,
        summarise=kernels.continuum.summarise,
        total=kernels.continuum.still_total,
    ),
    "continuum_quantile": Law(kernels.continuum.quantile),
    "log_exit_probability": Law(kernels.continuum.log_exit_probability, smooth=True),
    "moment": Law(kernels.raw_moments, smooth=True),
}
