"""Internal: the laws as PyMC distributions, and the checks on what users pass to them."""

from ._binned import Binned
from ._diffusion_exit_time import DiffusionExitTime, exit_probability
from ._exit_time import ExitTime
from ._gamma_exit_time import GammaExitTime
from ._intervals import log_interval_probability
from ._moments import moments
from ._simulate import simulate

__all__ = [
    "Binned",
    "DiffusionExitTime",
    "ExitTime",
    "GammaExitTime",
    "exit_probability",
    "log_interval_probability",
    "moments",
    "simulate",
]
