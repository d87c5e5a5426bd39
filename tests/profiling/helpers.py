"""Closed-form answers and shortcuts that the profiling tests share."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
from scipy import optimize, stats

import pmlayers as pml

REFERENCE = Path(__file__).parents[1] / "reference" / "profiles"
CUTOFF = stats.chi2.ppf(0.95, 1)
#: Simulated draws from Normal(3, 2).
SAMPLE = np.random.default_rng(1).normal(3, 2, 20)


def compiled(*args, **kwargs):
    """Profile on PyMC's default backend."""
    return pml.profile_likelihood(*args, progressbar=False, **kwargs)


def interpreted(*args, **kwargs):
    """Profile without a compiler, which is quicker for a small job on cold caches."""
    kwargs.setdefault("n_starts", 2)
    return compiled(*args, compile_kwargs={"mode": "FAST_COMPILE"}, **kwargs)


def reference(name):
    answers = json.loads((REFERENCE / f"{name}.json").read_text())
    return pd.read_csv(REFERENCE / f"{name}.csv"), answers


def normal_model(**kwargs):
    with pm.Model(**kwargs) as model:
        mu, sigma = pm.Normal("mu"), pm.HalfNormal("sigma")
        pm.Normal("y", mu, sigma, observed=pm.Data("data", SAMPLE))
    return model


def regression_intervals(design, y, cutoff=CUTOFF):
    """A row per coefficient of a normal linear model: n log(RSS / min RSS) = cutoff."""
    scale = np.abs(design).max(axis=0)
    q, r = np.linalg.qr(design / scale)
    best = np.linalg.solve(r, q.T @ y)
    rss = np.sum((y - q @ (q.T @ y)) ** 2)
    half = np.sqrt(rss * np.expm1(cutoff / y.size) * np.sum(np.linalg.inv(r) ** 2, axis=1))
    return np.column_stack([best - half, best + half]) / scale[:, None]


def mean_interval(y, cutoff=CUTOFF):
    return regression_intervals(np.ones((y.size, 1)), y, cutoff)[0]


def roots(deviance, *brackets, cutoff=CUTOFF):
    """Where `deviance` meets the cutoff between each two neighbouring `brackets`."""
    return [
        optimize.brentq(lambda value: deviance(value) - cutoff, a, b, xtol=1e-300, rtol=1e-14)
        for a, b in pairwise(brackets)
    ]


def assert_interval(profile, label, expected):
    """Finite ends are within 1e-5 of the width, and infinite ones are infinite."""
    found = profile.summary().loc[label, ["lower", "upper"]].to_numpy(dtype=float)
    width = expected[1] - expected[0]
    scale = width if np.isfinite(width) else np.abs(expected).min()
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5 * scale)
