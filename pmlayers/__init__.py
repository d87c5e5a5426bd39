"""Exit times of diffusion through layers, for PyMC."""

from pmlayers.plots import plot_profile, plot_profile_band, plot_profile_pairs, plot_profile_paths
from pmlayers.profiling import Profile, compare_posterior, load_profile, profile_likelihood

__all__ = [
    "Profile",
    "compare_posterior",
    "load_profile",
    "plot_profile",
    "plot_profile_band",
    "plot_profile_pairs",
    "plot_profile_paths",
    "profile_likelihood",
]

__version__ = "0.1.0"
