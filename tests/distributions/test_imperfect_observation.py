"""Rounded, binned, censored, truncated and contaminated times."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.distributions.shape_utils import change_dist_size
from scipy import stats
from scipy.special import logsumexp

import pmlayers as pml
from tests import oracles
from tests.distributions.gradients import check_gradient

pytestmark = [pytest.mark.usefixtures("interpreted"), pytest.mark.filterwarnings("error")]

H, THICKNESS = np.array([0.2, 0.45]), [6, 4]
MASS, CDF, SURVIVAL = (law[:, 0] for law in oracles.stepped_law(H, THICKNESS, 10, 9000))
exact_families = pytest.mark.parametrize("family", [pml.ExitTime, pml.DiffusionExitTime])


def test_lattice_intervals_add_up_the_chain_in_both_tails():
    lower, upper = np.array([0, 0, 9, 11, 200, 8990]), np.array([9, 10, 12, 13, 450, 8999])
    expected = [logsumexp(MASS[a:b]) for a, b in zip(lower, upper, strict=True)]
    actual = pml.log_interval_probability(pml.ExitTime.dist(H, THICKNESS), lower, upper)
    np.testing.assert_allclose(actual.eval(), expected, rtol=1e-9)


def test_continuum_intervals_integrate_the_density_far_into_both_tails():
    rv = pml.DiffusionExitTime.dist(H, THICKNESS, drift=0.05)
    lower, upper = np.array([0.05, 100, 1e6]), np.array([0.05001, 101, 1e6 + 1])
    nodes, weights = np.polynomial.legendre.leggauss(12)
    half = (upper - lower)[:, None] / 2
    density = pm.logp(rv, lower[:, None] + half * (nodes + 1)).eval()
    expected = logsumexp(density, b=half * weights, axis=1)
    assert max(expected[[0, 2]]) < -1000
    np.testing.assert_allclose(
        pml.log_interval_probability(rv, lower, upper).eval(), expected, rtol=1e-8
    )


@exact_families
def test_open_ended_bins_have_finite_gradients(family):
    def logp(h):
        edges = np.array([0, 20, 300, 1e5, np.inf])
        return pml.log_interval_probability(family.dist(h, THICKNESS), edges[:-1], edges[1:])

    assert np.exp(logp(H).eval()).sum() == pytest.approx(1, abs=1e-9)
    check_gradient(logp, H)


def test_wrappers_on_the_lattice_match_the_chain():
    rv, times = pml.ExitTime.dist(H, THICKNESS), np.array([50, 120, 400])
    censored = pm.logp(pm.Censored.dist(rv, 50, 400), times).eval()
    np.testing.assert_allclose(censored, [CDF[49], MASS[119], SURVIVAL[398]], rtol=1e-9)
    truncated = pm.logp(pm.Truncated.dist(rv, lower=50), times).eval()
    np.testing.assert_allclose(truncated, MASS[times - 1] - SURVIVAL[48], rtol=1e-9)
    binned = pml.Binned.dist(rv, 10, start=5)
    ticks = pm.logp(pm.Truncated.dist(binned, lower=3), [3, 80]).eval()
    expected = [logsumexp(MASS[25:35]), logsumexp(MASS[795:805])] - SURVIVAL[24]
    np.testing.assert_allclose(ticks, expected, rtol=1e-9)


def outliers(rv):
    discrete = rv.dtype == "int64"
    return pm.DiscreteUniform.dist(1, 5000) if discrete else pm.Uniform.dist(0, 5000)


WRAPPERS = {
    "censored": lambda rv: pm.Censored.dist(rv, None, 400),
    "threshold": lambda rv: pm.Truncated.dist(rv, lower=40),
    "window": lambda rv: pm.Truncated.dist(rv, lower=40, upper=400),
    "outliers": lambda rv: pm.Mixture.dist([0.9, 0.1], [rv, outliers(rv)]),
    "binned": lambda rv: pml.Binned.dist(rv, 2.5),
    "binned and censored": lambda rv: pm.Censored.dist(pml.Binned.dist(rv, 2), None, 400),
    "binned mixture with a threshold": lambda rv: pm.Mixture.dist(
        [0.5, 0.5], [pm.Truncated.dist(pml.Binned.dist(rv, w), lower=40) for w in (1, 7)]
    ),
}


@pytest.mark.parametrize("family", [pml.ExitTime, pml.GammaExitTime, pml.DiffusionExitTime])
@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_wrappers_have_gradients_and_draws_that_fit(family, wrapper):
    def wrapped(h):
        return WRAPPERS[wrapper](family.dist(h, THICKNESS))

    check_gradient(lambda h: pm.logp(wrapped(h), [40, 77, 400]), H)
    with pm.Model() as model:
        times = change_dist_size(wrapped(pm.Flat("h", shape=2)), 3)
        model.register_rv(times, "t", observed=np.array([40, 77, 400]))
    assert model.compile_logp()({"h": H}) == pytest.approx(
        pm.logp(wrapped(H), [40, 77, 400]).sum().eval()
    )
    draws = pm.draw(change_dist_size(wrapped(H), 4000), random_seed=0)
    below = np.exp(pm.logcdf(wrapped(H), 90).eval())
    assert stats.binomtest((draws <= 90).sum(), len(draws), below).pvalue > 1e-3


@exact_families
def test_ignoring_censoring_biases_the_estimate_and_modelling_it_does_not(family):
    end, truth = 200, 0.25
    times = pm.draw(family.dist(truth, 10, size=4000), random_seed=1)

    def interval(observe):
        with pm.Model():
            observe(pm.Uniform("h", 0.05, 0.5))
            summary = pml.profile_likelihood(level=0.999, progressbar=False).summary()
        return summary.lower.item(), summary.upper.item()

    low, _ = interval(lambda h: family("t", h, 10, observed=np.minimum(times, end)))
    assert low > 1.1 * truth
    low, high = interval(
        lambda h: pm.Censored("t", family.dist(h, 10), None, end, observed=np.minimum(times, end))
    )
    assert 0.9 * truth < low < truth < high < 1.1 * truth


def test_binned_takes_a_plain_distribution_and_a_free_clock():
    check_gradient(
        lambda w, s: pm.logp(pml.Binned.dist(pm.Exponential.dist(2), w, s), [1, 4]), 0.3, 0.1
    )
    rv = pml.Binned.dist(pm.Exponential.dist(2), pt.as_tensor([0.3, 0.5]))
    expected = stats.geom(-np.expm1([-0.6, -1])).logpmf(4)
    np.testing.assert_allclose(pm.logp(rv, 4).eval(), expected, rtol=1e-6)


def test_bad_input_is_named():
    rv = pml.ExitTime.dist(H, THICKNESS)
    with pytest.raises(ValueError, match=r"upper\[1\]` is 20"):
        pml.log_interval_probability(rv, [10, 30], [20, 20])
    with pytest.raises(TypeError, match="scalar distribution"):
        pml.log_interval_probability(pml.ExitTime, 1, 2)
    with pytest.raises(ValueError, match="`width` is 0"):
        pml.Binned.dist(rv, 0)
    with pytest.raises(TypeError, match="Turn them around"):
        pml.Binned.dist(pm.Truncated.dist(rv, lower=20), 1)
    with pm.Model(), pytest.raises(ValueError, match=r"round\(time / width\)"):
        pml.Binned("t", rv, 0.5, observed=[12, 30.5])
