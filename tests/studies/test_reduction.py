from functools import partial

import joblib
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import pmlayers as pml
from pmlayers.studies._merges import Merges
from tests import oracles

pytestmark = pytest.mark.usefixtures("interpreted")

reduce_layers = partial(pml.reduce_layers, progressbar=False)
DATA = pml.load_data("fig5")
figure_5 = partial(reduce_layers, DATA.time, [30, 30, 40], DATA.release)
PAPER = {(row["figure"], row["likelihood"]): row for row in oracles.reference("paper")}


@pytest.mark.parametrize("law", ["exact", "gamma"])
def test_the_papers_reduction(law):
    table, full, merged = figure_5(likelihood=law), PAPER["5", law], PAPER["6", law]
    assert list(table.index) == ["30|30|40", "30|70", "60|40", "100"]
    row, deviance = table.loc["30|70"], 2 * (full["max_loglik"] - merged["max_loglik"])
    assert (row.thickness, row.layers, row.df) == ((30, 70), 2, 1)
    assert row.deviance == pytest.approx(deviance, abs=3e-5)
    assert row.p_value == pytest.approx(stats.chi2.sf(deviance, 1), abs=1e-4)
    assert row.aic == pytest.approx(4 - 2 * merged["max_loglik"], abs=2e-5)
    found = [[row[f"{field}[{i}]"] for field in ("mle", "lower", "upper")] for i in range(3)]
    np.testing.assert_allclose(found, np.array(merged["recomputed"])[[0, 1, 1]], atol=2e-5)
    assert list(row.filter(like="verdict")) == ["identifiable", "one-sided", "one-sided"]


def test_the_level_decides_which_model_is_selected():
    for level, expected in [(0.95, "100"), (0.8, "30|70"), (0.05, "30|30|40")]:
        assert list(figure_5(level=level).query("selected").index) == [expected]


def test_a_greedy_search_finds_the_one_real_interface():
    release = np.repeat(np.arange(2, 13, 2), 150)
    time = pml.simulate([0.1, 0.4], [4, 8], release, random_seed=1)
    table = reduce_layers(time, [2] * 6, release, n_starts=1)
    assert list(table.layers) == [6, 5, 4, 3, 2, 1]
    assert table.thickness[table.selected].item() == (4, 8)
    assert not table.adequate["12"]


def test_listed_merges_in_physical_units_match_a_model_written_by_hand():
    thickness, release = [1e-4, 2e-4, 3e-4], np.repeat([1e-4, 6e-4], 40)
    time = pm.draw(pml.GammaExitTime.dist([1e-9, 4e-9, 4e-9], thickness, release), random_seed=1)
    options = {"likelihood": "diffusion", "merges": [[1e-4, 5e-4]], "bounds": (0, np.inf)}
    table = reduce_layers(time, thickness, release, **options)
    with pm.Model():
        D = pm.HalfFlat("D", shape=2)
        pml.DiffusionExitTime("t", D, [1e-4, 5e-4], release, observed=time)
        profile = pml.profile_likelihood(n_starts=2, progressbar=False)
    assert len(table) == 2
    assert table.max_loglik.iloc[1] == pytest.approx(profile.max_loglik, abs=1e-6)
    np.testing.assert_allclose(
        table.filter(like="lower").iloc[1, :2], profile.summary().lower, 1e-4
    )


def test_a_model_that_missed_its_maximum_is_fitted_again(monkeypatch):
    fit, shortfalls = Merges.fit, iter([5.0])

    def first_falls_short(*args):
        found = fit(*args)
        return found._replace(max_loglik=found.max_loglik - next(shortfalls, 0))

    monkeypatch.setattr(Merges, "fit", first_falls_short)
    best = figure_5(merges=[[30, 70]]).max_loglik.iloc[0]
    assert best == pytest.approx(PAPER["5", "exact"]["max_loglik"], abs=1e-5)


def test_one_layer_and_times_past_32_bits():
    time = np.array([3, 5, 4]) * 2**31
    table = reduce_layers(time, 1, bounds=(0, 0.5))
    assert table.selected.item()
    assert table["mle[0]"].item() == pytest.approx(1 / time.mean(), rel=1e-6)
    with pytest.warns(UserWarning, match="Widen `bounds`"):
        reduce_layers(time, 1)


def test_workers_change_nothing():
    with joblib.parallel_config(backend="threading"):
        pd.testing.assert_frame_equal(figure_5(n_jobs=2), figure_5(), check_exact=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"merges": [[45, 55]]}, "interface at 45, which splits a layer"),
        ({"merges": [[30, 30]]}, "add up to 60"),
        ({"merges": [30, 70]}, r"as in \[\[30, 70\]\]"),
        ({"merges": "best"}, "'greedy'"),
        ({"merges": "all", "thickness": [5] * 20}, "greedy"),
        ({"release": 101}, "in the medium"),
        ({"release": [30, 60]}, "does not match"),
        ({"time": []}, "empty"),
        ({"time": [500, np.nan]}, r"`time\[1\]`.*missing"),
        ({"time": [500.5]}, "whole steps"),
        ({"time": [50]}, "at least `release` steps"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        reduce_layers(**{"time": [500, 900, 700], "thickness": [30, 30, 40]} | change)
