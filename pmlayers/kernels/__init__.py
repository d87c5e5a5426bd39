"""Internal: the mathematics, in NumPy and Numba alone.

Every law has one shape. It takes a time, a release site and a row number for each observation,
and the rows of parameters; it returns a value for each observation, and its derivatives.
"""

from . import continuum, gamma, lattice
from ._chain_rule import pull_back_to_rows
from ._geometry import WALL_TOLERANCE
from ._groups import label_rows
from ._jit import load_callees, source_hash
from ._moments import raw_moments
from ._quantities import LOG_CDF, LOG_DENSITY, LOG_SURVIVAL

__all__ = [
    "LOG_CDF",
    "LOG_DENSITY",
    "LOG_SURVIVAL",
    "WALL_TOLERANCE",
    "continuum",
    "gamma",
    "label_rows",
    "lattice",
    "load_callees",
    "pull_back_to_rows",
    "raw_moments",
    "source_hash",
]
