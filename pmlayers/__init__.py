"""Exit times of diffusion through layers, for PyMC."""

from pmlayers.data import load_data
from pmlayers.distributions import Binned, DiffusionExitTime, ExitTime, GammaExitTime, exit_probability, log_interval_probability, moments, simulate
from pmlayers.plots import plot_profile, plot_profile_band, plot_profile_pairs, plot_profile_paths
from pmlayers.profiling import Profile, compare_posterior, load_profile, profile_likelihood

__all__ = [
    "Binned",
    "DiffusionExitTime",
    "exit_probability",
    "log_interval_probability",
    "ExitTime",
    "GammaExitTime",
    "Profile",
    "compare_posterior",
    "load_data",
    "load_profile",
    "moments",
    "plot_profile",
    "plot_profile_band",
    "plot_profile_pairs",
    "plot_profile_paths",
    "profile_likelihood",
    "simulate",
]

__version__ = "0.1.0"
