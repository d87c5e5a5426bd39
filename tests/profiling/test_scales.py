"""Ends are accurate whatever the units. All data are simulated."""

import numpy as np
import pymc as pm
import pytest
from scipy import optimize

from pmlayers.profiling import find_intervals
from pmlayers.profiling.model import compile_likelihood
from tests.profiling.helpers import regression_intervals, roots

N = 30
RNG = np.random.default_rng(2)
NOISE, UNIFORM, YEAR = RNG.normal(size=N), RNG.random((2, N)), np.arange(1990.0, 2020.0)


def ends(found, label):
    return np.array([found.sets[label].lower.value, found.sets[label].upper.value])


def regression(design, y):
    with pm.Model():
        mean = (pm.Data("X", design) * pm.Normal("b", shape=3)).sum(axis=1)
        pm.Normal("obs", mean, pm.HalfNormal("sigma"), observed=pm.Data("y", y))
        return compile_likelihood("b")


@pytest.mark.parametrize(
    ("columns", "y"),
    [
        ((YEAR, YEAR**2), 0.1 * (YEAR - 2000) ** 2 + NOISE),
        ((1e9 * UNIFORM[0], 1e-9 * UNIFORM[1]), 1e6 + 1e4 * NOISE),
        ((1.7e9 + 60 * YEAR, UNIFORM[0]), 1e-7 * NOISE),
        ((UNIFORM[0], UNIFORM[0] + 1e-5 * UNIFORM[1]), NOISE),
    ],
    ids=["quadratic in years", "18 decades apart", "timestamps", "nearly collinear"],
)
def test_unscaled_predictors(columns, y):
    design = np.column_stack([np.ones(N), *columns])
    found = find_intervals(regression(design, y), n_starts=3)
    for i, expected in enumerate(regression_intervals(design, y)):
        np.testing.assert_allclose(
            ends(found, f"b[{i}]"), expected, rtol=0, atol=1e-5 * np.ptp(expected)
        )


def saturation(t, y):
    with pm.Model():
        k = pm.HalfFlat("k")
        pm.Deterministic("log_k", pm.math.log(k))
        mean = pm.HalfFlat("A") * (1 - pm.math.exp(-k * pm.Data("t", t)))
        pm.Normal("obs", mean, pm.HalfFlat("sigma"), observed=pm.Data("y", y))
        return compile_likelihood(["k", "log_k"])


def rate_deviance(t, y):
    """With k held the model is linear, so its profile needs no search."""

    def log_rss(k):
        shape = -np.expm1(-k * t)
        return np.log(np.sum((y - shape * (shape @ y) / (shape @ shape)) ** 2))

    span = np.log([1e-12 / t.max(), 30 / t.max()])
    best = optimize.minimize_scalar(
        lambda u: log_rss(np.exp(u)), bounds=span, options={"xatol": 1e-10}
    )
    return lambda k: N * (log_rss(k) - best.fun), np.exp(best.x)


@pytest.mark.parametrize(("rate", "noise"), [(1e-9, 10.0), (1.0, 1.0), (1e7, 1e-8)])
def test_a_rate_of_any_size_beside_a_noise_of_any_size(rate, noise):
    t = np.linspace(0.1, 3, N) / rate
    y = noise * (-50 * np.expm1(-rate * t) + NOISE)
    deviance, best = rate_deviance(t, y)
    expected = np.array(roots(deviance, best / 10, best, 10 * best))
    found = find_intervals(saturation(t, y), n_starts=10)
    for interval in ends(found, "k"), np.exp(ends(found, "log_k")):
        np.testing.assert_allclose(interval, expected, rtol=0, atol=1e-5 * np.ptp(expected))


def test_rounding_far_out_on_a_ridge_is_not_taken_for_an_end():
    # Data that curve upward are fitted best as k → 0, where 1 - exp(-k·t) loses every digit.
    t = np.linspace(0.1, 3, N)
    y = 5 * t + 2 * t**2 + NOISE
    [upper] = roots(rate_deviance(t, y)[0], 1e-9, 10)
    found = find_intervals(saturation(t, y), n_starts=10)
    np.testing.assert_allclose(ends(found, "k"), [0, upper], rtol=1e-5)
    np.testing.assert_allclose(ends(found, "log_k"), [-np.inf, np.log(upper)], rtol=1e-5)
    assert (found.sets["k"].mle, found.sets["log_k"].mle) == (0, -np.inf)
    assert found.sets["k"].verdict == found.sets["log_k"].verdict == "one-sided"


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_exactly_collinear_predictors_are_unidentifiable(size):
    design, y = np.column_stack([np.ones(N), np.ones(N), UNIFORM[0]]), size * (3 + NOISE)
    found = find_intervals(regression(design, y), n_starts=3)
    assert [*ends(found, "b[0]"), *ends(found, "b[1]")] == [-np.inf, np.inf] * 2
    expected = regression_intervals(design[:, 1:], y)[1]
    np.testing.assert_allclose(ends(found, "b[2]"), expected, rtol=0, atol=1e-5 * np.ptp(expected))
