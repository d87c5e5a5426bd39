"""The likelihoods that a study can fit, compiled for the profiler."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pytensor.compile import Mode, get_mode

from pmlayers.distributions import DiffusionExitTime, ExitTime, GammaExitTime
from pmlayers.profiling import Likelihood, compile_likelihood
from pmlayers.studies._inputs import numbers

LAWS: dict[str, Any] = {"exact": ExitTime, "gamma": GammaExitTime, "diffusion": DiffusionExitTime}

# The calls in a fit go as layers². Over this many, summed over fits, compiling pays for itself.
_WORTH_COMPILING = 1000


def kernel_mode(compiled: bool = False) -> Mode:
    """Unless `compiled`, call the kernels from Python: slower per call, but with no wait at first.

    A study has checked its arguments already, so the graph's own checks are dropped.
    """
    mode = get_mode(None) if compiled else Mode("py", "fast_run")
    mode = mode.including("local_remove_check_parameter")
    return mode.excluding("local_check_parameter_to_ninf_switch")


def read_bounds(bounds: Any, law: str) -> tuple[float, float]:
    """The range of every rate."""
    limits = numbers("bounds", bounds)
    if limits.shape != (2,) or not 0 <= limits[0] < limits[1]:
        raise ValueError(
            f"`bounds` must be a pair with 0 <= lower < upper, like (0.05, 0.5), not {bounds!r}."
        )
    if law == "exact" and limits[1] > 0.5:
        raise ValueError(
            f"`bounds` reach {limits[1]:g}, but a hopping probability is at most 0.5. Lower them, "
            'or use likelihood="diffusion".'
        )
    return float(limits[0]), float(limits[1])


def compile_law(
    law: str,
    thickness: np.ndarray,
    release: np.ndarray,
    time: np.ndarray,
    bounds: tuple[float, float],
    replicates: int | None = None,
) -> Likelihood:
    """The likelihood of `h`. For `replicates`, the data can be replaced, under the name `time`."""
    # The model stands apart from any that the caller has open.
    with pytensor.config.change_flags(floatX="float64"), pm.Model(model=None):
        h = pm.HalfFlat("h", shape=thickness.size)
        data = pm.Data("time", time) if replicates else time
        # As observed values, whole times would be narrowed to 32 bits.
        pm.Potential("loglik", pm.logp(LAWS[law].dist(h, thickness, release), data).sum())
        mode = kernel_mode(compiled=(replicates or 1) * thickness.size**2 > _WORTH_COMPILING)
        return compile_likelihood(bounds=bounds, compile_kwargs={"mode": mode})
