"""Profile likelihoods for any PyMC model with continuous parameters."""

from pmlayers.profiling._api import profile_likelihood
from pmlayers.profiling._compare import compare_posterior
from pmlayers.profiling._profile import Profile, load_profile

__all__ = ["Profile", "compare_posterior", "load_profile", "profile_likelihood"]
