"""Each error names its cause and a remedy."""

import numpy as np
import pymc as pm
import pytest

from tests.profiling.helpers import SAMPLE, interpreted, normal_model


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"var_names": ["sgima"]}, "Unknown name 'sgima'.*Did you mean 'sigma'"),
        ({"var_names": "mu[0]"}, r"Unknown name 'mu\[0\]'.*Choose from: mu"),
        ({"var_names": "y"}, "Unknown name 'y'.*Choose from: mu, sigma"),
        ({"var_names": []}, "nothing to profile"),
        ({"var_names": "mu", "fixed": {"mu": 1}}, "'mu' is fixed"),
        ({"level": 95}, "between 0 and 1"),
        ({"level": 0}, "between 0 and 1"),
        ({"level": np.nan}, "between 0 and 1"),
        ({"bounds": {"nu": (0, 1)}}, "Unknown name 'nu' in bounds"),
        ({"bounds": {"mu": (1, 1)}}, "lower < upper.*fixed="),
        ({"bounds": {"mu": 3}}, r"must be \(lower, upper\)"),
        ({"bounds": {"mu": (np.nan, 1)}}, "must be a finite number"),
        ({"fixed": {"mu": [1, 2]}}, "must be a number"),
        ({"fixed": {"mu": 1, "sigma": 1}}, "nothing to profile"),
        ({"fixed": {"sigma": -1}}, "-inf at the start.*sigma=-1"),
        ({"initvals": {"sigma": -1}}, "outside its bounds"),
        ({"penalties": "y"}, "Unknown name 'y' in penalties"),
        ({"cutoff": -1}, "positive deviance"),
        ({"cutoff": [1, 2, 3]}, "one per profiled quantity"),
        ({"grid": 1}, "at least 2"),
        ({"grid": {"sigma": [-1, 1]}}, "outside its bounds"),
        ({"pairs": [("mu", "mu")]}, "two different"),
        ({"var_names": "mu", "pairs": True}, "at least two"),
        ({"var_names": "mu", "pairs": [("mu", "sigma")]}, "in var_names"),
        ({"n_starts": 0}, "at least 1"),
        ({"n_jobs": 0}, "number of workers"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        interpreted(model=normal_model(), **arguments)


def no_data():
    pm.Normal("mu")


def discrete():
    pm.Normal("y", pm.Poisson("count", 3), observed=1.0)


def impossible_data():
    pm.Exponential("y", pm.HalfNormal("rate"), observed=[1.0, -1.0])


def impossible_start():
    pm.Uniform("y", 0, pm.HalfNormal("top", initval=1), observed=5.0)


def dependent_support():
    pm.Normal("y", pm.Uniform("inner", 0, pm.HalfNormal("outer")), observed=1.0)


def hidden_dependent_support():
    inner = pm.Censored("inner", pm.Normal.dist(), lower=None, upper=pm.HalfNormal("outer"))
    pm.Normal("y", inner, observed=1.0)


def joint_support():
    share = pm.Uniform("share", shape=2, transform=pm.distributions.transforms.ordered)
    pm.Normal("y", share, observed=[0.2, 0.4])


def minibatch():
    pm.Normal("y", pm.Normal("mu"), observed=pm.Minibatch(SAMPLE, batch_size=5), total_size=20)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (no_data, "no observed data.*observed="),
        (discrete, "Discrete.*count.*fixed="),
        (impossible_data, "-inf at the start.*observed data"),
        (impossible_start, r"-inf at the start \(top=1\).*initvals"),
        (dependent_support, "'inner' depends on outer.*bounds="),
        (hidden_dependent_support, "'inner' depends on outer.*bounds="),
        (joint_support, "'share' .ordered transform.*fixed="),
        (minibatch, "draws random numbers"),
    ],
)
def test_models_that_cannot_be_profiled(build, message):
    with pm.Model():
        build()
        with pytest.raises(ValueError, match=message):
            interpreted()


@pytest.mark.parametrize("remedy", [{"bounds": {"inner": (0, 2)}}, {"fixed": {"outer": 2}}])
def test_the_remedies_for_a_dependent_support_work(remedy):
    with pm.Model():
        dependent_support()
        row = interpreted("inner", **remedy).summary().loc["inner"]
    assert list(row[["mle", "lower", "upper"]]) == pytest.approx([1, 0, 2])


def test_there_must_be_a_model():
    with pytest.raises(TypeError, match="model="):
        interpreted()
    with pytest.raises(TypeError, match="model="):
        interpreted(normal_model())
