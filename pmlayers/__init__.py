"""Exit times of diffusion through layers, for PyMC."""

__version__ = "0.1.0"
