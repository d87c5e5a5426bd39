"""The route that simulation studies take: compile once, then change the data."""

import pickle

import numpy as np
import pytest

from pmlayers.profiling import compile_likelihood, find_intervals
from tests.profiling.helpers import SAMPLE, mean_interval, normal_model


@pytest.fixture(scope="module")
def likelihood():
    return compile_likelihood(model=normal_model(), compile_kwargs={"mode": "FAST_COMPILE"})


def interval(found):
    return [found.sets["mu"].lower.value, found.sets["mu"].upper.value]


def test_new_data_of_any_length_leave_the_original_alone(likelihood):
    other = likelihood.with_data({"data": 3 * SAMPLE[:7]})
    assert interval(find_intervals(other)) == pytest.approx(mean_interval(3 * SAMPLE[:7]))
    assert interval(find_intervals(likelihood)) == pytest.approx(mean_interval(SAMPLE))


def test_a_pickled_likelihood_takes_a_start_and_a_cutoff(likelihood):
    found = find_intervals(pickle.loads(pickle.dumps(likelihood)), start=[3, 2], cutoff=6.0)
    assert interval(found) == pytest.approx(mean_interval(SAMPLE, 6.0))


def test_deviance_at_the_true_value(likelihood):
    expected = SAMPLE.size * np.log(np.mean((SAMPLE - 2.5) ** 2) / SAMPLE.var())
    assert find_intervals(likelihood, at={"mu": 2.5}).deviances == {"mu": pytest.approx(expected)}


def test_a_replicate_with_no_maximum_is_reported_as_failed(likelihood):
    found = find_intervals(likelihood.with_data({"data": [np.nan, 1.0]}), at={"mu": 0})
    assert [s.verdict for s in found.sets.values()] == ["failed", "failed"]
    assert np.isnan([found.max_loglik, found.deviances["mu"], *interval(found)]).all()


def test_unknown_data_are_refused(likelihood):
    with pytest.raises(ValueError, match=r"Unknown name 'dat'.*Did you mean 'data'"):
        likelihood.with_data({"dat": SAMPLE})
