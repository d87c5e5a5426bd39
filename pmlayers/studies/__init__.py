"""Questions about an experiment: which layers to merge, how far to trust it, how to improve it."""

from pmlayers.studies._coverage import coverage
from pmlayers.studies._design import optimal_design
from pmlayers.studies._homogenize import homogenize
from pmlayers.studies._information import information
from pmlayers.studies._precision import particles_needed, standard_errors
from pmlayers.studies._reduction import reduce_layers

__all__ = [
    "coverage",
    "homogenize",
    "information",
    "optimal_design",
    "particles_needed",
    "reduce_layers",
    "standard_errors",
]
