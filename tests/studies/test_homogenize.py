import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import integrate

import pmlayers as pml

pytestmark = pytest.mark.usefixtures("interpreted")

H, THICKNESS = np.array([0.1, 0.3, 0.2, 0.45]), [3, 2, 4, 5]


def lattice_means(h, thickness):
    """From every site, by solving the chain's linear equations."""
    bonds = np.repeat(h, thickness)
    generator = np.diag(bonds + np.append(bonds[1:], 0)) - np.diag(bonds[1:], 1)
    return np.linalg.solve(generator - np.diag(bonds[1:], -1), np.ones(bonds.size))


@pytest.mark.parametrize("merged", [[14], [3, 11], [5, 9], [3, 6, 5], THICKNESS])
@pytest.mark.parametrize("release", [None, 4, [2, 7, 7, 14]])
def test_the_lattice_mean_is_kept(merged, release):
    rates = pml.homogenize(H, THICKNESS, merged, release).eval()
    sites = np.asarray(release or 14) - 1
    expected = lattice_means(H, THICKNESS)[sites].mean()
    assert lattice_means(rates, merged)[sites].mean() == pytest.approx(expected, rel=1e-12)


def test_the_continuum_mean_is_kept():
    def mean(D, edges):
        rate = lambda x: (0.7 - x) / D[np.searchsorted(edges, x)]  # noqa: E731
        return integrate.quad(rate, 0, 0.5, points=[0.1, 0.3])[0]

    D = pml.homogenize([2, 5, 30], [0.1, 0.2, 0.4], [0.1, 0.6], 0.5, continuum=True).eval()
    assert mean(D, [0.1]) == pytest.approx(mean([2, 5, 30], [0.1, 0.3]))


def test_equal_rates_come_back_exactly_and_draws_stack():
    rates = pml.homogenize([[0.5] * 4, H], THICKNESS, [3, 11]).eval()
    assert list(rates[0]) == [0.5, 0.5]
    np.testing.assert_allclose(rates[1], pml.homogenize(H, THICKNESS, [3, 11]).eval())


def test_the_gradient_matches_differences():
    h = pt.dvector()
    rate = pml.homogenize(h, THICKNESS, [3, 11])[1]
    differences = [(rate.eval({h: H + d}) - rate.eval({h: H - d})) / 2e-6 for d in 1e-6 * np.eye(4)]
    np.testing.assert_allclose(pytensor.grad(rate, h).eval({h: H}), differences, atol=1e-8)


def test_it_can_be_profiled_in_the_full_model():
    data = pml.load_data("fig5")
    with pm.Model():
        h = pm.Uniform("h", 0.05, 0.5, shape=3)
        pm.Deterministic("H", pml.homogenize(h, [30, 30, 40], [100]))
        pml.ExitTime("t", h, [30, 30, 40], data.release, observed=data.time)
        row = pml.profile_likelihood("H", n_starts=1, progressbar=False).summary().iloc[0]
    best = lattice_means([0.18681, 0.35879, 0.31613], [30, 30, 40])[-1]
    assert row.mle == pytest.approx(5050 / best, abs=1e-4)
    assert row.verdict == "identifiable"


@pytest.mark.parametrize(
    ("merged", "message"),
    [([4, 10], "splits a layer"), ([3, 2], "add up to 5"), ([3, 0, 11], r"`merged\[1\]` is 0")],
)
def test_bad_merges(merged, message):
    with pytest.raises(ValueError, match=message):
        pml.homogenize(H, THICKNESS, merged)
