"""Time, likelihood calls and end error of the profiler, beside iminuit's MINOS.

    python tests/benchmarks/profiler.py

Both work on the same compiled value and gradient, with the same bounds and default settings.
MINOS has no multistart, so it and the `ends only` row start from the same point near the maximum.
Times are the best of five, after compilation. The error is the worst over all ends, as a share of
the interval's width. The reference for Figure 5 has five decimals, so errors below 6e-5 do not
show there.
"""

import json
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
from iminuit import Minuit

import pmlayers as pml
from pmlayers.profiling import find_intervals
from pmlayers.profiling._api import trace_profiles
from pmlayers.profiling._arguments import read_grids, read_pairs
from pmlayers.profiling.fitting import maximize
from pmlayers.profiling.model import compile_likelihood
from pmlayers.profiling.tracing import Settings

REFERENCE = Path(__file__).parents[1] / "reference"


def textbook(name, parameters, mean, response):
    data = pd.read_csv(REFERENCE / "profiles" / f"{name}.csv")
    answers = json.loads((REFERENCE / "profiles" / f"{name}.json").read_text())
    exact = answers.get("by_level", [answers])[0]["exact"]
    with pm.Model():
        values = [pm.HalfFlat(parameter) for parameter in parameters]
        location = mean(data.iloc[:, 0].to_numpy(), *values)
        pm.Normal("y", location, pm.HalfFlat("sigma"), observed=data[response])
        likelihood = compile_likelihood()
    rows = [exact[name] for name in (*parameters, "sigma")]
    return likelihood, np.array([[row[key] for key in ("mle", "lower", "upper")] for row in rows])


def figure_5():
    data, rows = pml.load_data("fig5"), json.loads((REFERENCE / "paper.json").read_text())
    [row] = (r for r in rows if (r["figure"], r["likelihood"]) == ("5", "exact"))
    with pm.Model():
        h = pm.Uniform("h", 0.05, 0.5, shape=3)
        pml.ExitTime("t", h, row["thickness"], data.release, observed=data.time)
        return compile_likelihood(), np.array(row["recomputed"])


def whole(likelihood, start, pairs=False, pair_grid=None):
    """All that `profile_likelihood` does once it has compiled."""
    grids = read_grids(likelihood, pair_grid, "pair_grid")
    settings = Settings(0.95, pairs=read_pairs(likelihood, pairs), pair_grids=grids)
    with np.errstate(all="ignore"):
        maximum = maximize(likelihood.problem, 10, np.random.default_rng(0))
    return trace_profiles(likelihood, maximum, settings).summary()[["lower", "upper"]].to_numpy()


def ends_only(likelihood, start):
    problem = replace(likelihood.problem, start=start)
    sets = find_intervals(replace(likelihood, problem=problem)).sets.values()
    return np.array([[found.lower.value, found.upper.value] for found in sets])


def minos(likelihood, start):
    problem, latest = likelihood.problem, {}

    def evaluate(x):  # A value and a gradient at one point count as one call, as they do for us.
        if (key := x.tobytes()) not in latest:
            latest.clear()
            latest[key] = problem.cost(np.array(x))
        return latest[key]

    fit = Minuit(lambda x: evaluate(x)[0], start, grad=lambda x: evaluate(x)[1])
    fit.errordef, fit.limits = (
        Minuit.LIKELIHOOD,
        list(zip(problem.lower, problem.upper, strict=True)),
    )
    fit.migrad().minos(cl=0.95)
    return (
        np.array([[e.lower, e.upper] for e in fit.merrors.values()]) + np.array(fit.values)[:, None]
    )


def measure(method, likelihood, exact):
    calls, start, times = [], 1.1 * exact[:, 0], []

    def counted(x):
        calls.append(None)
        return likelihood.problem.cost(x)

    ends = method(replace(likelihood, problem=replace(likelihood.problem, cost=counted)), start)
    for _ in range(5):
        began = time.perf_counter()
        method(likelihood, start)
        times.append(time.perf_counter() - began)
    error = np.abs(ends - exact[:, 1:]) / np.ptp(exact[:, 1:], axis=1, keepdims=True)
    return {"ms": 1e3 * min(times), "calls": len(calls), "end error": error.max()}


def main():
    methods = {"MINOS": minos, "ends only": ends_only, "multistart and curves": whole}
    bivariate = {
        "and 3 pairs, 20 × 20": partial(whole, pairs=True, pair_grid=20),
        "and 3 pairs, refined": partial(whole, pairs=True),
    }
    cases = {
        "puromycin": textbook(
            "puromycin_nls", ["Vm", "K"], lambda c, v, k: v * c / (k + c), "rate"
        ),
        "oxygen demand": textbook(
            "bod_nls", ["A", "k"], lambda t, a, k: a * (1 - pm.math.exp(-k * t)), "demand"
        ),
        "Figure 5, exact": figure_5(),
    }
    for name, case in cases.items():
        chosen = methods | (bivariate if name.startswith("Figure") else {})
        table = pd.DataFrame({key: measure(method, *case) for key, method in chosen.items()}).T
        table.insert(1, "× MINOS", table["ms"] / table.loc["MINOS", "ms"])
        formats = [spec.format for spec in ("{:.1f}", "{:.1f}", "{:.0f}", "{:.0e}")]
        print(f"\n{name}\n{table.to_string(formatters=formats)}")


if __name__ == "__main__":
    main()
