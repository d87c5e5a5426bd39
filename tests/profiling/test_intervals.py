"""The route that simulation studies take: interval ends without curves."""

import pickle

import numpy as np
import pymc as pm
import pytest

from pmlayers.profiling import find_intervals
from pmlayers.profiling.model import compile_likelihood
from tests.profiling.helpers import SAMPLE, mean_interval, normal_model


@pytest.fixture(scope="module")
def likelihood():
    return compile_likelihood(model=normal_model(), compile_kwargs={"mode": "FAST_COMPILE"})


def interval(found):
    return [found.sets["mu"].lower.value, found.sets["mu"].upper.value]


def test_a_pickled_likelihood_takes_a_cutoff(likelihood):
    found = find_intervals(pickle.loads(pickle.dumps(likelihood)), cutoff=6.0)
    assert interval(found) == pytest.approx(mean_interval(SAMPLE, 6.0))


def test_deviance_at_the_true_value(likelihood):
    expected = SAMPLE.size * np.log(np.mean((SAMPLE - 2.5) ** 2) / SAMPLE.var())
    assert find_intervals(likelihood, at={"mu": 2.5}).deviances == {"mu": pytest.approx(expected)}


def test_a_replicate_with_no_maximum_is_reported_as_failed():
    with normal_model():
        pm.set_data({"data": [np.nan, 1.0]})
        undefined = compile_likelihood(compile_kwargs={"mode": "FAST_COMPILE"})
    found = find_intervals(undefined, at={"mu": 0})
    assert [s.verdict for s in found.sets.values()] == ["failed", "failed"]
    assert np.isnan([found.max_loglik, found.deviances["mu"], *interval(found)]).all()
