"""The results of Simpson et al. (2021), and a posterior known by quadrature."""

import arviz as az
import numpy as np
import pymc as pm
import pytest

import pmlayers as pml
from tests import oracles

FAMILIES = {"exact": pml.ExitTime, "gamma": pml.GammaExitTime}


def model(name, thickness, likelihood="exact"):
    data = pml.load_data(name)
    with pm.Model() as built:
        h = pm.Uniform("h", 0.05, 0.5, shape=len(thickness))
        FAMILIES[likelihood]("t", h, thickness, data.release, observed=data.time)
    return built


@pytest.mark.usefixtures("interpreted")
@pytest.mark.parametrize(
    "row", oracles.reference("paper"), ids=lambda row: f"{row['figure']}-{row['likelihood']}"
)
def test_estimates_and_intervals(row):
    with model(row["data"], row["thickness"], row["likelihood"]):
        summary = pml.profile_likelihood(progressbar=False).summary()
    np.testing.assert_allclose(summary[["mle", "lower", "upper"]], row["recomputed"], atol=2e-4)
    open_ended = [upper == 0.5 for *_, upper in row["recomputed"]]
    assert list(summary.verdict) == list(np.where(open_ended, "one-sided", "identifiable"))


@pytest.mark.parametrize("case", oracles.reference("posterior"))
def test_nuts_finds_the_posterior(case):
    with model(case["data"], case["thickness"]):
        idata = pm.sample(2000, chains=2, cores=1, random_seed=1, progressbar=False)
    h = idata["posterior"]["h"]
    assert not idata["sample_stats"]["diverging"].any()
    error = case["sd"] / np.sqrt(az.ess(idata)["h"])
    assert (abs(h.mean(("chain", "draw")) - case["mean"]) < 4 * error).all()
    assert (abs(h.std(("chain", "draw")) - case["sd"]) < 4 * error / np.sqrt(2)).all()


def test_the_data_are_the_walk_from_the_papers_seed():
    rng, bonds = np.random.RandomState(1), [*np.repeat([0.2, 0.3, 0.4], [30, 30, 40]), 0]
    for expected in pml.load_data("fig5").query("release == 60").time[:3]:
        site, steps = 60, 0
        while site:
            u, steps = rng.random_sample(), steps + 1
            site += -1 if u < bonds[site - 1] else u < bonds[site - 1] + bonds[site]
        assert steps == expected
