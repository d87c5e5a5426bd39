"""What only the continuum law has: drift, decay, units, and its known limits."""

import mpmath
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import pmlayers as pml
from tests import oracles
from tests.distributions.gradients import check_gradient

pytestmark = [pytest.mark.usefixtures("interpreted"), pytest.mark.filterwarnings("error")]

NAMES = ("D", "thickness", "release", "drift", "decay")
QUANTITIES = {"logpdf": pm.logp, "logcdf": pm.logcdf, "logsf": pm.logccdf}
MEDIUM = [0.8, 0.1, 2.0], [1.0, 0.5, 2.0], 1.2, [0.5, -0.3, 1.0], [0.1, 0.4, 0.02]


def assert_accurate(actual, expected, tolerance=1e-8):
    assert np.all(abs(actual.eval() - expected) <= tolerance * np.maximum(1, np.abs(expected)))


@pytest.mark.parametrize("case", oracles.reference("continuum"))
def test_high_precision_reference(case):
    medium = {name: case[name] for name in NAMES}
    for name, quantity in QUANTITIES.items():
        assert_accurate(quantity(pml.DiffusionExitTime.dist(**medium), case["t"]), case[name])
    assert pml.exit_probability(**medium).eval() == pytest.approx(
        case["exit_probability"], rel=1e-12
    )


def test_one_layer_is_its_series_of_images():
    def density(t):
        images = [(n, d) for n in range(200) for d in (2 * n + 0.3, 2 * n + 1.7)]
        terms = ((-1) ** n * d * mpmath.exp(-d * d / (4 * t)) for n, d in images)
        return mpmath.fsum(terms) / mpmath.sqrt(4 * mpmath.pi * t**3)

    times = 10.0 ** np.arange(-14, 1.1, 0.5)
    with mpmath.workdps(60):
        expected = [float(mpmath.log(density(mpmath.mpf(t)))) for t in times]
    assert_accurate(pm.logp(pml.DiffusionExitTime.dist(1, 1, 0.3), times), expected, 1e-8)


@pytest.mark.parametrize("drift", [5, 100, 2000])
def test_a_distant_wall_leaves_the_inverse_gaussian(drift):
    times, twin = np.geomspace(0.05, 8, 200) / drift, stats.invgauss(2 / drift, scale=0.5)
    rv = pml.DiffusionExitTime.dist([1, 1], [0.4, 30], 1, drift=drift)
    assert_accurate(pm.logp(rv, times), twin.logpdf(times))
    assert_accurate(pm.logcdf(rv, times), twin.logcdf(times))
    assert_accurate(pm.logccdf(rv, times), twin.logsf(times))


def test_the_density_has_the_moments():
    times = np.geomspace(1e-3, 2e3, 3000)
    weights = np.exp(pm.logp(pml.DiffusionExitTime.dist(*MEDIUM[:3]), times).eval()) * times
    integrals = np.trapezoid(weights * times ** np.arange(5)[:, None], np.log(times))
    np.testing.assert_allclose(integrals, [1, *pml.moments(*MEDIUM[:3], order=4).eval()], rtol=1e-8)


@pytest.mark.parametrize(("metre", "second"), [(1e-6, 10), (3e7, 7e-9), (1e-60, 1e50)])
def test_units_change_nothing(metre, second):
    units = metre**2 / second, metre, metre, metre / second, 1 / second
    scaled = pml.DiffusionExitTime.dist(*map(np.multiply, MEDIUM, units))
    times = np.geomspace(1e-3, 1e4, 50)
    expected = pm.logp(pml.DiffusionExitTime.dist(*MEDIUM), times).eval()
    assert_accurate(pm.logp(scaled, times * second) + np.log(second), expected)


def test_a_refined_lattice_converges_to_it():
    h, thickness, times = [0.2, 0.05, 0.4], np.array([3, 2, 5]), np.array([20, 100, 3000])
    limit = pm.logcdf(pml.DiffusionExitTime.dist(h, thickness, 7), times).eval()
    errors = [
        abs(
            pm.logcdf(pml.ExitTime.dist(h, thickness * n, 7 * n), times * n * n).eval() - limit
        ).max()
        for n in (100, 1000, 10_000)
    ]
    np.testing.assert_allclose(np.divide(errors[:-1], errors[1:]), 10, rtol=0.2)


HIDDEN = [1.0, 0.05, 0.5], [1.0, 0.5, 0.7], 0.4, [25, 0.2, -1.0], [0.1, 0.4, 30]


@pytest.mark.parametrize("quantity", QUANTITIES.values())
@pytest.mark.parametrize("medium", [MEDIUM, HIDDEN], ids=["one route", "hidden modes"])
def test_gradients_in_every_parameter(quantity, medium):
    def logp(*parameters):
        return quantity(pml.DiffusionExitTime.dist(*parameters[:-1]), pt.exp(parameters[-1]))

    check_gradient(logp, *medium, np.log([0.03, 0.2, 2, 40]), step=5e-7)


def test_gradients_at_zero_drift_and_with_a_moving_wall():
    def logp(thickness, drift, decay):
        rv = pml.DiffusionExitTime.dist(MEDIUM[0], thickness, drift=drift, decay=decay + 1e-5)
        return pm.logp(rv, [0.5, 30, 400])

    check_gradient(logp, MEDIUM[1], 0, 0)


def test_exit_probability_is_differentiable_and_certain_without_decay():
    check_gradient(lambda *medium: pt.log(pml.exit_probability(*medium)), *MEDIUM)
    assert pml.exit_probability(*MEDIUM[:4]).eval() == pytest.approx(1, abs=1e-15)
    decay = pt.scalar()
    slope = pt.grad(pml.exit_probability(*MEDIUM[:3], decay=decay), decay).eval({decay: 0})
    assert slope == pytest.approx(-pml.moments(*MEDIUM[:3]).eval()[0], rel=1e-12)


def test_draws_with_drift_fit_a_walk_of_small_steps():
    rng, step = np.random.default_rng(0), 2e-4
    x, times = np.full(3000, 0.5), np.zeros(3000)
    while (inside := x > 0.5826 * np.sqrt(2 * step)).any():  # Siegmund's shift of the boundary.
        moved = x[inside] - 3 * step + np.sqrt(2 * step) * rng.standard_normal(inside.sum())
        x[inside], times[inside] = np.minimum(moved, 2 - moved), times[inside] + step
    left = times < rng.exponential(1 / 4, len(times))
    draws = pm.draw(pml.DiffusionExitTime.dist(1, 1, 0.5, 3, 4, size=20_000), random_seed=0)
    assert stats.ks_2samp(times[left], draws).pvalue > 1e-3
    assert (
        stats.binomtest(left.sum(), len(left), pml.exit_probability(1, 1, 0.5, 3, 4).eval()).pvalue
        > 1e-3
    )
