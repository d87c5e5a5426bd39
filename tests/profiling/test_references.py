"""Three textbook models against the roots of their profile deviances, computed in R."""

import numpy as np
import pymc as pm
import pytest

from tests.profiling.helpers import assert_interval, compiled, interpreted, reference


def assert_matches(profile, answers):
    assert profile.max_loglik == pytest.approx(answers["max_loglik"], abs=1e-7)
    assert profile.notes == ()
    for name, exact in answers["exact"].items():
        row, is_open = profile.summary().loc[name], exact.get("upper_open", False)
        assert_interval(profile, name, [exact["lower"], np.inf if is_open else exact["upper"]])
        assert row["mle"] == pytest.approx(exact["mle"] or np.inf, rel=1e-6)
        assert row["verdict"] == ("one-sided" if is_open else "identifiable")
        assert (row["lower_open"], row["upper_open"]) == (False, is_open)


@pytest.mark.parametrize(
    "priors",
    [
        lambda: (pm.Flat("Vm"), pm.HalfFlat("K"), pm.HalfFlat("sigma")),
        lambda: (pm.Normal("Vm", -5, 0.1), pm.LogNormal("K", 9), pm.Gamma("sigma", 50, 1e4)),
    ],
    ids=["flat priors", "wild priors"],
)
def test_puromycin_whatever_the_priors(priors):
    data, answers = reference("puromycin_nls")
    conc = data["conc"].to_numpy()
    with pm.Model():
        top, half, sigma = priors()
        pm.Normal("rate", top * conc / (half + conc), sigma, observed=data["rate"])
        assert_matches(compiled(), answers)


@pytest.fixture(scope="module")
def oxygen_demand():
    data, answers = reference("bod_nls")
    with pm.Model():
        top, k, sigma = pm.HalfFlat("A"), pm.HalfFlat("k"), pm.HalfFlat("sigma")
        mean = top * (1 - pm.math.exp(-k * data["Time"].to_numpy()))
        pm.Normal("demand", mean, sigma, observed=data["demand"])
        return compiled(), answers["by_level"]


@pytest.mark.parametrize("index", range(3), ids=["95%", "99%", "99.7%"])
def test_oxygen_demand_at_each_level(oxygen_demand, index):
    profile, answers = oxygen_demand
    assert_matches(profile.at_level(answers[index]["level"]), answers[index])


def test_a_ridge_to_zero_and_infinity_is_open_at_both(oxygen_demand):
    # The straight line through the origin, k → 0 with A·k finite, has a deviance near 10.
    table = oxygen_demand[0].summary(level=0.9999)
    assert list(table.loc["k", ["lower", "upper", "verdict"]]) == [0, np.inf, "unidentifiable"]
    assert list(table.loc["A", ["upper", "verdict"]]) == [np.inf, "one-sided"]


def test_separation_puts_the_estimate_at_infinity():
    data, answers = reference("mtcars_separation")
    with pm.Model():
        logit = pm.Normal("Intercept") + pm.Normal("wt") * data["wt"].to_numpy()
        logit += pm.Normal("gear5") * data["gear5"].to_numpy()
        pm.Bernoulli("am", logit_p=logit, observed=data["am"])
        assert_matches(interpreted(), answers)
