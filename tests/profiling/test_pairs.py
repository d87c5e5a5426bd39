"""Bivariate profiles against closed forms."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

from tests.profiling.helpers import interpreted

JOINT = stats.chi2.ppf(0.95, 2)


def test_a_grid_spans_the_bounds_and_maximises_over_the_rest():
    with pm.Model():
        a, b, c = pm.Uniform("a", -1, 3), pm.Uniform("b", 0, 2), pm.Flat("c")
        pm.Deterministic("twice", 2 * b)
        pm.Normal("y", pm.math.stack([a + c, b + c, c]), 1, observed=[1.0, 1.0, 0.0])
        grids = {"a": 5, "b": 4, "twice": [1, 3, 5]}
        profile = interpreted(
            ["a", "b", "twice"], pairs=[("a", "b"), ("a", "twice")], pair_grid=grids
        )

    def exact(a, b):
        return 3 * np.var([a - 1, b - 1, 0 * a], axis=0)

    [surface] = profile.surface("a", "b")
    np.testing.assert_allclose(surface["x"][:, 0], [-1, 0, 1, 2, 3])
    np.testing.assert_allclose(surface["y"][0], np.linspace(0, 2, 4))
    np.testing.assert_allclose(surface, exact(surface["x"], surface["y"]), atol=1e-7)
    assert surface.attrs["cutoff"] == pytest.approx(JOINT)
    [turned] = profile.surface("twice", "a")
    expected = np.where(turned["x"] > 4, np.inf, exact(turned["y"], turned["x"] / 2))
    np.testing.assert_allclose(turned, expected, atol=1e-6)


def test_the_mesh_follows_a_thin_curved_ridge():
    with pm.Model():
        a, b = pm.Uniform("a", 0.1, 10), pm.Uniform("b", 0.1, 10)
        pm.Normal("y", a * b, 1e-3, observed=2.0)
        [sheet] = interpreted(pairs=True).surface("a", "b")
    x, y = sheet["x"].values, sheet["y"].values
    np.testing.assert_allclose(sheet, ((x * y - 2) / 1e-3) ** 2, atol=1e-6)
    assert (x.min(), x.max()) == pytest.approx((0.2, 10), rel=0.01)
    # Every row away from the bounds crosses the ridge, with most of its points on it.
    assert (sheet[3:-1, [0, -1]] > JOINT).all()
    assert ((sheet[3:-1] < JOINT).sum("column") >= 9).all()
    assert np.hypot(np.diff(x[:, 0]), np.diff(y[:, 0])).max() < 1


def test_both_arms_of_a_folded_ridge_are_covered():
    with pm.Model():
        x, y = pm.Flat("x"), pm.Flat("y")
        pm.Potential("loglik", -(y**2) / 2 - 200 * (x - y**2) ** 2)
        surface = interpreted(pairs=("x", "y")).surface("x", "y")
    inside = surface["y"].values[surface.values < JOINT]
    assert (inside.min(), inside.max()) == pytest.approx(
        [-np.sqrt(JOINT), np.sqrt(JOINT)], abs=0.15
    )
