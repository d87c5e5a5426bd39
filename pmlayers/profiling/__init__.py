"""Profile likelihoods for any PyMC model with continuous parameters.

Only the names that `pmlayers` itself exports are public. The others serve this package's
studies, and may change.
"""

from pmlayers.profiling._api import profile_likelihood
from pmlayers.profiling._compare import compare_posterior
from pmlayers.profiling._intervals import Intervals, find_intervals, find_maximum
from pmlayers.profiling._likelihood import Likelihood, compile_likelihood
from pmlayers.profiling._plain import likelihood_of
from pmlayers.profiling._profile import Profile, load_profile
from pmlayers.profiling._settings import check_count, check_level, chi_square, read_cutoffs
from pmlayers.profiling._workers import check_n_jobs, in_parallel, progress_bar

__all__ = [
    "Intervals",
    "Likelihood",
    "Profile",
    "check_count",
    "check_level",
    "check_n_jobs",
    "chi_square",
    "compare_posterior",
    "compile_likelihood",
    "find_intervals",
    "find_maximum",
    "in_parallel",
    "likelihood_of",
    "load_profile",
    "profile_likelihood",
    "progress_bar",
    "read_cutoffs",
]
