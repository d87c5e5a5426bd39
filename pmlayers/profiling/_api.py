"""The entry point: profile a PyMC model."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pmlayers.profiling._arguments import read_cutoffs, read_grids, read_pairs
from pmlayers.profiling._checks import check_count, check_level, check_n_jobs
from pmlayers.profiling.fitting import Maximum, maximize
from pmlayers.profiling.model import Likelihood, compile_likelihood
from pmlayers.profiling.results import Profile, notes_on, to_dataset
from pmlayers.profiling.tracing import Settings, run


def profile_likelihood(
    var_names: str | Sequence[Any] | None = None,
    model: Any = None,
    level: float = 0.95,
    bounds: Mapping[str, Any] | tuple[Any, Any] | None = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    penalties: str | Sequence[Any] | None = None,
    cutoff: Any = None,
    grid: Any = None,
    pairs: bool | Sequence[Any] = False,
    pair_grid: Any = None,
    initvals: Mapping[str, Any] | None = None,
    n_starts: int = 10,
    random_seed: int | np.random.Generator | None = 0,
    n_jobs: int = 1,
    progressbar: bool = True,
    compile_kwargs: Mapping[str, Any] | None = None,
) -> Profile:
    """Profile the likelihood of a PyMC model.

    The profile of ψ is ℓₚ(ψ) = max ℓ(θ) over all θ that give ψ. The confidence set holds every ψ
    whose deviance 2(ℓ(θ̂) − ℓₚ(ψ)) is below the χ² quantile at `level`. ℓ is the sum of the
    model's observed terms and Potentials. Priors give only the bounds. The model is not changed.

    Parameters
    ----------
    var_names
        Free variables, Deterministics or their elements (`"h[0]"`, `"h[fat]"`). By default, every
        free variable that is neither fixed nor in `penalties`.
    model
        By default, the model of the enclosing `with` block.
    level
        The confidence level, between 0 and 1.
    bounds
        `{name: (lower, upper)}` in place of the priors' supports, or one pair for every free
        variable. `None` keeps the prior's bound on that side, and `np.inf` removes it.
    fixed
        `{name: value}` for variables or elements to hold constant.
    penalties
        Free variables whose priors stay in ℓ, as for random effects.
    cutoff
        Deviances to use in place of the χ² quantile: one, one per quantity, or `{name: cutoff}`.
    grid
        Where to report the curves: a number of points between the bounds, the values, or a dict
        of either by name. By default the points are chosen adaptively. Interval ends are found by
        root-finding either way.
    pairs
        `True` for the bivariate profile of every pair of quantities, or a list of pairs of names.
    pair_grid
        As `grid`, for the axes of bivariate profiles. By default each mesh follows its region.
    initvals
        `{name: value}` for the first start.
    n_starts
        The number of starts in the search for the maximum.
    random_seed
        Seeds the starts. The default makes a call repeatable.
    n_jobs
        The number of joblib workers, or -1 for all cores. It does not change the result.
    progressbar
        Whether to show progress.
    compile_kwargs
        Passed to `pytensor.function`, such as `{"mode": "NUMBA"}`.

    Examples
    --------
    >>> with pm.Model():
    ...     rate = pm.HalfFlat("rate")
    ...     pm.Poisson("count", rate, observed=[3, 5, 4])
    ...     profile = pml.profile_likelihood()
    >>> profile.summary()
    """
    level, n_starts = check_level(level), check_count(n_starts, "n_starts", 1)
    check_n_jobs(n_jobs)
    rng = np.random.default_rng(random_seed)
    likelihood = compile_likelihood(
        var_names,
        model,
        bounds=bounds,
        fixed=fixed,
        penalties=penalties,
        initvals=initvals,
        compile_kwargs=compile_kwargs,
    )
    settings = Settings(
        level,
        read_cutoffs(likelihood, cutoff),
        read_grids(likelihood, grid, "grid"),
        read_pairs(likelihood, pairs or pair_grid is not None),
        read_grids(likelihood, pair_grid, "pair_grid"),
    )
    with np.errstate(all="ignore"):
        maximum = maximize(likelihood.problem, n_starts, rng)
    profile = trace_profiles(likelihood, maximum, settings, n_jobs, progressbar)
    for note in profile.notes:
        warnings.warn(note, stacklevel=2)
    return profile


def trace_profiles(
    likelihood: Likelihood,
    maximum: Maximum,
    settings: Settings,
    n_jobs: int = 1,
    progressbar: bool = False,
) -> Profile:
    """Everything after the search for the maximum. The result can do it again at another level."""
    with np.errstate(all="ignore"):
        outcome = run(likelihood.problem, maximum, settings, n_jobs, progressbar)
        notes = list(notes_on(likelihood.problem, maximum, outcome))
        dataset = to_dataset(likelihood, settings, outcome, notes)
    retrace = partial(_retrace, likelihood, outcome.maximum, settings, n_jobs, notes)
    return Profile(dataset, retrace)


def _retrace(
    likelihood: Likelihood,
    maximum: Maximum,
    settings: Settings,
    n_jobs: int,
    known: Sequence[str],
    level: float,
    pairs: bool,
) -> Profile:
    settings = replace(settings, level=level, cutoffs={}, pairs=settings.pairs if pairs else ())
    profile = trace_profiles(likelihood, maximum, settings, n_jobs)
    for note in profile.notes:
        if note not in known:
            warnings.warn(note, stacklevel=4)
    return profile
