"""Curves, levels, cutoffs, workers and display."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import pmlayers as pml
from tests.profiling.helpers import (
    SAMPLE,
    assert_interval,
    compiled,
    interpreted,
    mean_interval,
    normal_model,
)


@pytest.fixture(scope="module")
def profile():
    return compiled(model=normal_model())


def assert_exact_curve(curve):
    variance = SAMPLE.var() + (curve["value"] - SAMPLE.mean()) ** 2
    np.testing.assert_allclose(curve["deviance"], 20 * np.log(variance / SAMPLE.var()), atol=1e-7)
    np.testing.assert_allclose(curve["path"].sel(parameter="sigma") ** 2, variance, rtol=1e-4)


def test_the_adaptive_curve_and_its_path(profile):
    curve = profile.curve("mu")
    assert_exact_curve(curve)
    assert min(curve["deviance"][[0, -1]]) >= 9
    assert np.abs(np.diff(np.sqrt(np.abs(curve["deviance"])))).max() < 0.5


def test_a_grid_sets_the_curve_but_not_the_ends():
    bounds, grid = {"sigma": (0.5, 4)}, {"mu": [9, 2, 4], "sigma": 8}
    profile = interpreted(model=normal_model(), bounds=bounds, grid=grid)
    assert list(profile.curve("mu")["value"]) == [2, 4, 9]
    np.testing.assert_allclose(profile.curve("sigma")["value"], np.arange(1, 9) / 2)
    assert_exact_curve(profile.curve("mu").isel(value=[0, 1]))
    assert_interval(profile, "mu", mean_interval(SAMPLE))


@pytest.mark.parametrize("level", [0.01, 1 - 1e-9])
def test_another_level_extends_the_curve(profile, level):
    assert_interval(profile.at_level(level), "mu", mean_interval(SAMPLE, stats.chi2.ppf(level, 1)))
    assert profile.level == 0.95


def test_later_changes_of_data_do_not_reach_a_profile():
    with normal_model():
        profile = interpreted("mu")
        pm.set_data({"data": SAMPLE + 100})
    assert_interval(profile.at_level(0.5), "mu", mean_interval(SAMPLE, stats.chi2.ppf(0.5, 1)))


@pytest.mark.parametrize("cutoff", [14, [14], {"mu": 14}])
def test_calibrated_cutoffs(cutoff):
    profile = interpreted("mu", normal_model(), cutoff=cutoff)
    assert_interval(profile, "mu", mean_interval(SAMPLE, 14))
    assert "calibrated" in repr(profile)


def test_workers_give_the_same_result():
    series, parallel = (interpreted(model=normal_model(), pair_grid=3, n_jobs=n) for n in (1, 2))
    xr.testing.assert_identical(series.dataset, parallel.dataset)


@pytest.mark.parametrize("progressbar", [True, False])
def test_progress_is_shown_unless_turned_off(capsys, progressbar):
    pml.profile_likelihood(model=normal_model(), progressbar=progressbar)
    printed = capsys.readouterr().out
    assert "2/2" in printed if progressbar else printed == ""


def test_reprs_show_the_table(profile):
    for text in repr(profile), profile._repr_html_():
        assert "95% confidence" in text
        assert f"{mean_interval(SAMPLE)[0]:.6g}" in text


def test_a_grid_point_on_a_singular_bound_does_not_close_an_open_end():
    with pm.Model():
        pm.Normal("y", pm.HalfFlat("a") * pm.HalfFlat("b"), 0.1, observed=2.0)
        profile = interpreted("a", grid=[0, 1, 2])
    assert list(profile.summary().loc["a", ["lower", "verdict"]]) == [0, "unidentifiable"]
    np.testing.assert_allclose(profile.curve("a")["deviance"], 0, atol=1e-8)
