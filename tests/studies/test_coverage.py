import math
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import optimize, special, stats

import pmlayers as pml
from pmlayers import profiling
from pmlayers.profiling.tracing import UNKNOWN

coverage = partial(pml.coverage, random_seed=1, progressbar=False)
small = partial(coverage, [0.2, 0.4], [3, 4], {3: 10, 7: 10}, replicates=25)


def geometric_deviance(h, total, count):
    """One bond gives a geometric law, whose likelihood depends only on the sum of the times."""
    loglik = lambda p: count * np.log(p) + special.xlog1py(total - count, -p)  # noqa: E731
    return 2 * (loglik(np.clip(count / total, 0.01, 0.5)) - loglik(h))


def test_every_column_against_the_geometric_law():
    h, count, runs, cutoff = 0.25, 6, 400, stats.chi2.ppf(0.8, 1)
    row = coverage(h, 1, {1: count}, "exact", runs, (0.01, 0.5), level=0.8).loc["h[0]"]
    totals = np.arange(count, 150)
    chance, deviance = (
        stats.nbinom.pmf(totals - count, count, h),
        geometric_deviance(h, totals, count),
    )
    mle = np.clip(count / totals, 0.01, 0.5)

    def end(total, estimate, bound):
        excess = lambda p: geometric_deviance(p, total, count) - cutoff  # noqa: E731
        return bound if excess(bound) < 0 else optimize.brentq(excess, estimate, bound)

    lower, upper = (np.vectorize(end)(totals, mle, bound) for bound in (0.01, 0.5))
    for found, values in [
        (row.coverage, deviance <= cutoff),
        (row.bias, mle - h),
        (row.rmse**2, (mle - h) ** 2),
        (row.width, upper - lower),
        (row.one_sided, upper == 0.5),
    ]:
        mean = chance @ values
        assert abs(found - mean) < 3.5 * math.sqrt(chance @ (values - mean) ** 2 / runs)
    assert row.coverage_mcse == pytest.approx(math.sqrt(row.coverage * (1 - row.coverage) / runs))
    assert row.bias_mcse == pytest.approx(math.sqrt((row.rmse**2 - row.bias**2) / (runs - 1)))
    assert chance[deviance <= row.cutoff + 1e-6].sum() == pytest.approx(0.8, abs=0.07)
    assert (row.truth, row.failed, row.unidentifiable) == (h, 0, 0)


@pytest.mark.parametrize(("law", "known"), [("exact", [0.957, 0.961]), ("gamma", [0.786, 0.765])])
def test_agrees_with_an_independent_run(law, known):
    table, known = coverage([0.2, 0.4], [30, 40], [70] * 100, law, 120), np.array(known)
    assert (abs(table.coverage - known) < 3 * np.sqrt(known * (1 - known) * (1 / 120 + 1e-3))).all()


@pytest.mark.usefixtures("interpreted")
def test_calibrated_cutoffs_give_the_level_and_suit_the_profiler():
    cutoff = small("gamma", level=0.8).cutoff
    assert list(small("gamma", cutoff=cutoff * (1 + 1e-6)).coverage) == [21 / 25] * 2
    with pm.Model(coords={"layer": ["inner", "outer"]}):
        h = pm.Uniform("h", 0.05, 0.5, dims="layer")
        pml.GammaExitTime("t", h, [3, 4], observed=[60, 150, 90, 200])
        profile = pml.profile_likelihood(cutoff=cutoff, progressbar=False)
    np.testing.assert_array_equal(profile.dataset["cutoff"], cutoff)


def test_too_few_replicates_give_no_cutoff():
    assert np.isposinf(small(replicates=1).cutoff).all()


def test_failed_fits_are_counted_as_misses(monkeypatch):
    find, calls = profiling.find_intervals, iter(range(25))

    def fail_one_in_five(*args, **kwargs):
        found = find(*args, **kwargs)
        if next(calls) % 5 == 0:
            found.sets["h[1]"] = UNKNOWN
        return found

    monkeypatch.setattr(profiling, "find_intervals", fail_one_in_five)
    table = small(cutoff=100)
    assert list(table.failed) == [0, 5]
    assert list(table.coverage) == [1, 0.8]
    assert list(np.isfinite(table.cutoff)) == [True, False]
    assert np.isfinite(table[["bias", "width"]]).all(axis=None)


@pytest.fixture(scope="module")
def in_series():
    return small()


def test_the_seed_decides_and_an_open_model_is_left_alone(in_series):
    with pm.Model() as model:
        pd.testing.assert_frame_equal(small(), in_series, check_exact=True)
    assert not model.named_vars
    assert (small(random_seed=2).bias != in_series.bias).all()


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_change_nothing(in_series, backend):
    with joblib.parallel_config(backend=backend):
        pd.testing.assert_frame_equal(small(n_jobs=2), in_series, check_exact=True)


def test_a_dask_cluster_changes_nothing(in_series):
    from dask.distributed import Client, LocalCluster

    here = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **here) as cluster,
        Client(cluster) as client,
    ):
        with joblib.parallel_config(backend="dask"):
            table = small()
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) > 0
    pd.testing.assert_frame_equal(table, in_series, check_exact=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"replicates": 0}, "replicates must be a whole number of at least 1"),
        ({"likelihood": "normal"}, "'exact', 'gamma'"),
        ({"release": [3, 8]}, "in the medium"),
        ({"release": {3: 2.5}}, "whole number of particles"),
        ({"bounds": (0.3, 0.5)}, r"`h\[0\]` is 0.2.*widen"),
        ({"bounds": (0.5, 0.1)}, "lower < upper"),
        ({"bounds": (0.1, 0.7)}, "at most 0.5"),
        ({"h": [[0.2, 0.4]] * 2}, "one true rate per layer"),
        ({"level": 95}, "between 0 and 1"),
        ({"cutoff": -1}, "positive deviance"),
        ({"n_jobs": 0}, "number of workers"),
    ],
)
def test_bad_input(change, message):
    arguments = {"h": [0.2, 0.4], "thickness": [3, 4], "release": 7, "replicates": 2}
    with pytest.raises(ValueError, match=message):
        coverage(**arguments | change)
