"""Figures of results. Each function returns its Matplotlib figure."""

from pmlayers.plots._band import plot_profile_band
from pmlayers.plots._pairs import plot_profile_pairs
from pmlayers.plots._paths import plot_profile_paths
from pmlayers.plots._profile import plot_profile

__all__ = ["plot_profile", "plot_profile_band", "plot_profile_pairs", "plot_profile_paths"]
