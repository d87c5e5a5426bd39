"""Internal: the laws as PyMC distributions, and the checks on what users pass to them."""

from ._exit_time import ExitTime
from ._gamma_exit_time import GammaExitTime
from ._moments import moments
from ._simulate import simulate

__all__ = ["ExitTime", "GammaExitTime", "moments", "simulate"]
