"""From a PyMC model, or a plain function, to a `Problem`. Nothing else here knows PyMC."""

from pmlayers.profiling.model._likelihood import Likelihood, compile_likelihood
from pmlayers.profiling.model._plain import likelihood_of

__all__ = ["Likelihood", "compile_likelihood", "likelihood_of"]
