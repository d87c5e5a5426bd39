"""The exact law keeps its promise of accuracy, by every route that a time can take."""

import numpy as np
import pytest

from pmlayers.kernels import LOG_CDF, LOG_DENSITY, LOG_SURVIVAL, lattice
from tests import oracles

pytestmark = pytest.mark.filterwarnings("error")

QUANTITIES = (LOG_DENSITY, LOG_CDF, LOG_SURVIVAL)


def arrays(h, thickness, release, times):
    times = np.array(times, float)
    sites, rows = np.full(len(times), release, float), np.zeros(len(times), np.int64)
    return times, sites, rows, np.array([[*h, *thickness]], float)


def law(h, thickness, release, times, quantity=LOG_DENSITY):
    """A row per time: the value, then its derivatives in log h."""
    value, jacobian = lattice.log_probability(*arrays(h, thickness, release, times), quantity, True)
    return np.column_stack([value, jacobian * h])


def assert_accurate(actual, expected):
    possible = expected[:, 0] > -np.inf
    np.testing.assert_array_equal(actual[~possible, 0], -np.inf)
    assert not np.isnan(actual).any()
    error, size = abs(actual[possible] - expected[possible]), abs(expected[possible])
    assert np.all(error[:, 0] <= 1e-9 * np.maximum(1, size[:, 0]))
    if expected.shape[1] > 1:
        assert np.all(error[:, 1:].max(axis=1) <= 1e-6 * np.maximum(1, size[:, 1:].max(axis=1)))


def assert_values_accurate(actual, expected):
    assert_accurate(actual[:, :1], np.array(expected, float)[:, None])


@pytest.mark.parametrize("case", oracles.reference("lattice"), ids=lambda c: f"{c['h']}")
def test_high_precision_reference(case):
    medium = case["h"], case["thickness"], case["release"], case["t"]
    for quantity, name in zip(QUANTITIES, ["logpmf", "logcdf", "logsf"], strict=True):
        expected = [-np.inf if value is None else value for value in case[name]]
        assert_values_accurate(law(*medium, quantity), expected)
    rows = [
        [-np.inf, *np.zeros(len(case["h"]))]
        if value is None
        else [value, *np.multiply(d, case["h"])]
        for value, d in zip(case["logpmf"], case["dlogpmf_dh"], strict=True)
    ]
    assert_accurate(law(*medium), np.array(rows))


AWKWARD = {
    "a trap behind a thin barrier": ([0.5, 1e-4, 0.5], [1, 1, 120], 1),
    "a shallow trap": ([0.25, 1e-4, 0.5], [1, 1, 2], 1),
    "no rest until far behind": ([0.5, 0.5, 0.0014], [83, 17, 2], 1),
    "rests all but impossible": ([0.5, 0.5 - 2e-15, 0.5, 1e-4], [50, 1, 66, 79], 23),
    "nearly equal eigenvalues": ([0.4, 1e-4, 0.4], [20, 3, 10], 33),
    "nearly equal eigenvalues, from the front": ([0.4, 1e-4, 0.4], [20, 3, 10], 12),
    "one site": ([0.5], [1], 1),
    "fifty layers of one bond": ([0.5, 1e-4] * 25, [1] * 50, 31),
}


def compare_with_stepping(h, thickness, release, rng):
    """All times at once are interpolated, and a few scattered ones are inverted one by one."""
    times = np.arange(1, release + 1200)
    laws = oracles.stepped_law(h, thickness, release, len(times))
    for quantity, expected in zip(QUANTITIES, laws, strict=True):
        for chosen in (slice(None), rng.integers(len(times), size=8)):
            assert_accurate(law(h, thickness, release, times[chosen], quantity), expected[chosen])


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_media_agree_with_stepping(name):
    compare_with_stepping(*AWKWARD[name], np.random.default_rng(0))


@pytest.mark.parametrize("seed", range(60))
def test_random_media_agree_with_stepping(seed):
    rng = np.random.default_rng(seed)
    compare_with_stepping(*oracles.random_medium(rng, 8, [3, 30, 100][seed % 3]), rng)


@pytest.mark.parametrize(
    ("sites", "release"), [(100_000, 1), (100_000, 60_000), (100_000, 100_000), (3000, 2990)]
)
def test_a_walk_that_never_rests_agrees_with_the_method_of_images(sites, release):
    offsets = np.array(
        [-1, 0, 1, 2, 19, 64, 65, 900, 901, 10**6, 10**6 + 1, sites**2, sites**2 + 1]
    )
    times = np.concatenate([release + offsets, 2 * sites + 1 - release + offsets])
    expected = [oracles.simple_walk_log_pmf(sites, release, int(t)) for t in times]
    assert_values_accurate(law([0.5], [sites], release, times), expected)


@pytest.mark.parametrize("h", [1e-4, 0.3, 0.5])
def test_the_far_right_tail_agrees_with_the_modes_of_one_layer(h):
    times = [10**power + 1 for power in range(5, 16)]
    expected = [oracles.one_layer_log_pmf(h, 40, 7, t) for t in times]
    assert_values_accurate(law([h], [40], 7, times), expected)


def large_medium(rng):
    while True:
        h, thickness, release = oracles.random_medium(rng, 50, rng.choice([10, 2000, 100_000]))
        if thickness.max() > 1 and thickness.sum() <= 100_000:
            return h, thickness, release


@pytest.mark.parametrize("seed", range(100))
def test_splitting_a_layer_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    h, thickness, release = large_medium(rng)
    times = release + np.floor(10 ** rng.uniform(1.9, 16, 60))
    layer = thickness.argmax()
    front = rng.integers(1, thickness[layer])
    parts = [*thickness[:layer], front, thickness[layer] - front, *thickness[layer + 1 :]]
    split = law(np.insert(h, layer, h[layer]), parts, release, times)
    split[:, 1 + layer] += split[:, 2 + layer]
    split, whole = np.delete(split, 2 + layer, axis=1), law(h, thickness, release, times)
    assert_values_accurate(split, whole[:, 0])
    fits_a_float = np.isfinite(whole[:, 1:]).all(axis=1)
    assert_accurate(split[fits_a_float], whole[fits_a_float])


@pytest.mark.parametrize("seed", range(40))
def test_the_mass_of_a_stretch_is_the_step_in_its_smaller_tail(seed):
    rng = np.random.default_rng(seed)
    h, thickness, release = large_medium(rng)
    medium = h.clip(max=0.499), thickness, release
    times = release + np.floor(10 ** rng.uniform(0, 9)) + np.arange(2000)
    mass = np.logaddexp.reduce(law(*medium, times[1:])[:, 0])
    cdf, survival = (law(*medium, times[[0, -1]], q)[:, 0] for q in (LOG_CDF, LOG_SURVIVAL))
    before, after = cdf if cdf[1] < survival[0] else survival[::-1]
    assert np.logaddexp(before, mass) == pytest.approx(after, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("h", [[0.2, 0.3, 0.4], [0.4999] * 3, [0.45, 0.02, 0.5]])
def test_the_mass_sums_to_one_and_its_gradient_to_zero(h):
    table = law(h, [5, 4, 6], 9, np.arange(200_000))
    mass = np.exp(table[:, 0])
    assert mass.sum() == pytest.approx(1, abs=1e-10)
    np.testing.assert_allclose(mass @ table[:, 1:], 0, atol=1e-8)


@pytest.mark.parametrize("seed", range(30))
def test_the_summed_shortcut_agrees_with_stepping(seed):
    rng = np.random.default_rng(seed)
    h, thickness, release = oracles.random_medium(rng, 5, 20)
    expected = oracles.stepped_law(h, thickness, release, release + 1500)[0]
    times = rng.choice(1 + np.flatnonzero(expected[:, 0] > -np.inf), rng.choice([10, 60, 3000]))
    *observations, parameters = arrays(h, thickness, release, times)
    value, gradient = lattice.total(*lattice.summarise(*observations), parameters, True)
    actual = np.array([[value, *gradient[0, : len(h)] * h]])
    assert_accurate(actual, expected[times - 1].sum(axis=0, keepdims=True))


@pytest.mark.parametrize("seed", range(20))
def test_a_quantile_is_the_first_time_that_the_cdf_reaches_it(seed):
    rng = np.random.default_rng(seed)
    h, thickness, release = large_medium(rng)
    p = np.concatenate([rng.random(50), [1e-200, 1e-15, 1 - 1e-15]])
    times = lattice.quantile(*arrays(h, thickness, release, p), 0, False)[0]
    goal, steps = np.log(p) - np.log1p(-p), np.maximum(1, np.spacing(times) * 4)
    before, at = (
        law(h, thickness, release, t, LOG_CDF)[:, 0]
        - law(h, thickness, release, t, LOG_SURVIVAL)[:, 0]
        for t in (times - steps, times)
    )
    slack = 1e-9 * np.maximum(1, abs(goal))
    assert np.all((before < goal + slack) & (at > goal - slack))


@pytest.mark.parametrize("rate", [1e-8, 1e-30, 1e-300])
def test_tiny_rates_still_have_their_probability(rate):
    times = np.array([5, 100, 5000])
    expected = oracles.stepped_law([rate], [8], 5, 5000)[0][times - 1]
    assert_accurate(law([rate], [8], 5, times), expected)


def test_what_cannot_be_resolved_is_loud():
    with pytest.warns(RuntimeWarning, match="could not compute"):
        assert law([0.4, 1e-13], [3, 3], 2, [5000])[0, 0] == -np.inf
    with pytest.warns(RuntimeWarning, match="gradient"):
        value = law([0.5], [90_000], 80_000, [80_083], LOG_CDF)[0, 0]
    terms = [oracles.simple_walk_log_pmf(90_000, 80_000, t) for t in range(80_000, 80_084)]
    assert value == pytest.approx(np.logaddexp.reduce(terms), rel=1e-9)
