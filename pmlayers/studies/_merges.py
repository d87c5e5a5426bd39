"""Fit the ways of merging layers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pmlayers import profiling
from pmlayers.studies._homogenize import crossing_weights, groups_of
from pmlayers.studies._laws import Experiment

#: The layers, after the first, at which merged ones begin.
Cuts = tuple[int, ...]
Report = Callable[..., None]


class Fit(NamedTuple):
    """A merged model's fit, with every array spread over the original layers."""

    max_loglik: float
    mle: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    verdict: np.ndarray


@dataclass(frozen=True)
class Merges:
    """The full model, and how to fit its reductions."""

    experiment: Experiment
    time: np.ndarray
    thickness: np.ndarray
    level: float
    n_starts: int
    seed: int
    n_jobs: int | None

    def greedy_path(self, start: np.ndarray, report: Report) -> dict[Cuts, np.ndarray]:
        """From the full model down to one layer, always by the merge that loses least.

        Each model on the way comes with rates from which to fit it.
        """
        cuts = tuple(range(1, self.thickness.size))
        path = {cuts: start}
        while cuts:
            options = [cuts[:i] + cuts[i + 1 :] for i in range(len(cuts))]
            tasks = (partial(self._maximum, option, path[cuts]) for option in options)
            found = list(profiling.in_parallel(tasks, self.n_jobs))
            best = int(np.nan_to_num([loglik for loglik, _ in found], nan=-np.inf).argmax())
            loglik, rates = found[best]
            path[options[best]] = path[cuts] if math.isnan(loglik) else rates
            cuts = options[best]
            report(advance=1)
        return path

    def fit_all(self, starts: dict[Cuts, np.ndarray], report: Report) -> dict[Cuts, Fit]:
        fits = {}
        tasks = (partial(self.fit, cuts, start) for cuts, start in starts.items())
        for cuts, fit in zip(starts, profiling.in_parallel(tasks, self.n_jobs), strict=True):
            fits[cuts] = fit
            report(advance=1)
        return fits

    def mend(self, fits: dict[Cuts, Fit]) -> None:
        """Fit again any model that one of its own reductions beats: it had missed its maximum."""
        for cuts in sorted(fits, key=len):
            nested = [fit for other, fit in fits.items() if set(other) < set(cuts)]
            best = _best(nested)
            if best and not fits[cuts].max_loglik > best.max_loglik - 1e-6:
                fits[cuts] = self.fit(cuts, best.mle)

    def fit(self, cuts: Cuts, start: np.ndarray) -> Fit:
        groups = groups_of(self.thickness, cuts)
        found = profiling.find_intervals(
            self._likelihood(groups, start),
            self.level,
            n_starts=self.n_starts,
            random_seed=self.seed,
        )
        rows = [(s.mle, s.lower.value, s.upper.value, s.verdict) for s in found.sets.values()]
        columns = (np.array(column)[groups] for column in zip(*rows, strict=True))
        return Fit(found.max_loglik, *columns)

    def _maximum(self, cuts: Cuts, start: np.ndarray) -> tuple[float, np.ndarray]:
        groups = groups_of(self.thickness, cuts)
        loglik, rates = profiling.find_maximum(self._likelihood(groups, start))
        return loglik, rates[groups]

    def _likelihood(self, groups: np.ndarray, rates: np.ndarray) -> profiling.Likelihood:
        """That of a merged model, starting from the mean exit time of the full one's `rates`."""
        weights = crossing_weights(self.thickness, self.thickness.sum(), continuum=True)
        merged = np.bincount(groups, weights) / np.bincount(groups, weights / rates)
        start = np.clip(merged, rates.min(), rates.max())  # Rounding could pass a bound.
        return self.experiment.likelihood(self.time, np.bincount(groups, self.thickness), start)


def _best(fits: Sequence[Fit]) -> Fit | None:
    usable = [fit for fit in fits if math.isfinite(fit.max_loglik)]
    return max(usable, key=lambda fit: fit.max_loglik, default=None)
