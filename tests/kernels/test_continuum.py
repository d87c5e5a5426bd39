"""The continuum law keeps its promise across contrasts, drifts, decays and units."""

import numpy as np
import pytest

from pmlayers.kernels import LOG_CDF, LOG_DENSITY, LOG_SURVIVAL, continuum
from tests import oracles

pytestmark = pytest.mark.filterwarnings("error:pmlayers could not")

QUANTITIES = (LOG_DENSITY, LOG_CDF, LOG_SURVIVAL)


def law(medium, times, quantity=LOG_DENSITY, kernel=continuum.log_probability):
    D, thickness, release, drift, decay = medium
    times, parameters = np.array(times, float), np.array([[*D, *thickness, *drift, *decay]], float)
    sites, rows = np.full(len(times), float(release)), np.zeros(len(times), np.int64)
    return kernel(times, sites, rows, parameters, quantity, True)


def compare_with_talbot(medium, times):
    values = np.array([law(medium, times, quantity)[0] for quantity in QUANTITIES]).T
    within_reach = values[:, 1:].min(axis=1) > -90  # Of the oracle's 120 nodes.
    assert np.isfinite(values).all()
    assert within_reach.any()
    for time, actual in zip(np.array(times)[within_reach], values[within_reach], strict=True):
        assert actual == pytest.approx(oracles.continuum_law(time, *medium), rel=1e-8, abs=1e-8)


AWKWARD = {
    "slow modes behind a fast flow": (([1, 0.01], [1, 1], 0.3, [60, 0], [0, 0]), [0.04, 0.1, 300]),
    "slow modes behind a strong loss": (([1, 1], [1, 3], 0.2, [0, 0], [900, 0]), [0.03, 0.08, 9]),
    "a pure delay before diffusion": (
        ([1, 1], [1, 0.1], 1.1, [100, 0], [0, 0]),
        [0.006, 0.01, 0.02],
    ),
    "a trap at the wall": (([1], [1], 0.05, [-20], [0]), [0.1, 0.5, 1e7]),
    "a release at the very exit": (([1e-4, 1], [1, 1], 1e-7, [0, 0], [0, 1e-5]), [1e-9, 1, 1e5]),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_media_agree_with_talbot_inversion(name):
    compare_with_talbot(*AWKWARD[name])


@pytest.mark.parametrize("seed", range(12))
def test_random_media_agree_with_talbot_inversion(seed):
    rng = np.random.default_rng(seed)
    medium = oracles.random_continuum(rng, 4)
    levels = [10 ** rng.uniform(-30, 0), 1 - 10 ** rng.uniform(-14, 0)]
    times = law(medium, levels, kernel=continuum.quantile)[0]
    compare_with_talbot(medium, times)
    np.testing.assert_allclose(law(medium, times, LOG_CDF)[0], np.log(levels), rtol=1e-7)


@pytest.mark.parametrize("seed", range(30))
def test_splitting_a_layer_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    D, thickness, release, drift, decay = medium = oracles.random_continuum(rng, 8)
    scale, layer = (thickness / np.sqrt(D)).sum() ** 2, rng.integers(len(D))
    times = scale * 10 ** np.concatenate([rng.uniform(-14, 14, 20), rng.uniform(-2, -1, 100)])
    twice = np.insert(np.arange(len(D)), layer, layer)
    parts = thickness[twice]
    parts[layer : layer + 2] *= [0.3, 0.7]
    quantity = QUANTITIES[seed % 3]
    whole = law(medium, times, quantity)[0]
    split = law((D[twice], parts, release, drift[twice], decay[twice]), times, quantity)[0]
    assert np.isfinite(whole).all()
    assert split == pytest.approx(whole, rel=1e-8, abs=1e-8)
