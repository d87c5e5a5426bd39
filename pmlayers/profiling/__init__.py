"""Profile likelihoods for any PyMC model with continuous parameters.

Only the names that `pmlayers` itself exports are public. `compile_likelihood` and
`find_intervals` serve this package's simulation studies, and may change.
"""

from pmlayers.profiling._api import profile_likelihood
from pmlayers.profiling._compare import compare_posterior
from pmlayers.profiling._intervals import find_intervals
from pmlayers.profiling._likelihood import compile_likelihood
from pmlayers.profiling._profile import Profile, load_profile

__all__ = [
    "Profile",
    "compare_posterior",
    "compile_likelihood",
    "find_intervals",
    "load_profile",
    "profile_likelihood",
]
