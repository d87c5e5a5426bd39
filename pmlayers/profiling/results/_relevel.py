"""Confidence sets at another level from stored curves, when the model is no longer at hand."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy import interpolate, optimize

from pmlayers.profiling._problem import End
from pmlayers.profiling.results._dataset import set_variables
from pmlayers.profiling.tracing import ConfidenceSet, chi_square


def at_level(dataset: xr.Dataset, level: float) -> xr.Dataset:
    """A copy of `dataset` with its sets at `level`. Refuses rather than extrapolate."""
    cutoff = chi_square(level)
    sets = [_set(dataset.sel(quantity=q), cutoff, level) for q in dataset["quantity"].values]
    changed = dataset.drop_dims("piece").assign(set_variables(sets))
    changed["cutoff"] = xr.full_like(dataset["cutoff"], cutoff)
    changed["calibrated"] = xr.full_like(dataset["calibrated"], False)
    if level > dataset.attrs["level"] and "pair" in dataset.dims:
        changed = changed.drop_dims("pair").drop_vars("pair_cutoff")  # Traced too low for it.
    elif "pair" in dataset.dims:
        changed["pair_cutoff"] = chi_square(level, 2)
    return changed.assign_attrs(level=level)


def _set(row: xr.Dataset, cutoff: float, level: float) -> ConfidenceSet:
    known = ~np.isnan(row["deviance"].values)
    values, deviances, slopes = (row[name].values[known] for name in ("value", "deviance", "slope"))
    inside = deviances < cutoff
    ends = list(_crossings(values, deviances, slopes, cutoff))
    if inside.any() and inside[0]:
        ends.insert(0, _open_end(row, 0))
    if inside.any() and inside[-1]:
        ends.append(_open_end(row, 1))
    if not ends or any(end.status == "failed" for end in ends):
        raise ValueError(
            f"level={level} lies beyond the stored curve of {row['quantity'].item()!r}, and a "
            "loaded profile has no model with which to extend it. "
            f"Call profile_likelihood(level={level}) on the model."
        )
    return ConfidenceSet(float(row["mle"]), tuple(zip(ends[::2], ends[1::2], strict=True)))


def _crossings(
    values: np.ndarray, deviances: np.ndarray, slopes: np.ndarray, cutoff: float
) -> Iterator[End]:
    for i in np.flatnonzero(np.diff(deviances < cutoff)):
        x, excess, slope = values[i : i + 2], deviances[i : i + 2] - cutoff, slopes[i : i + 2]
        if np.isinf(excess).any():
            yield End(float(x[excess.argmin()]), "closed")
            continue
        slope = np.where(np.isfinite(slope), slope * (x[1] - x[0]), excess[1] - excess[0])
        cubic = interpolate.CubicHermiteSpline([0, 1], excess, slope)
        share = optimize.brentq(cubic, 0, 1) if cubic(0) * cubic(1) < 0 else abs(excess).argmin()
        yield End(float(x[0] + share * (x[1] - x[0])), "closed")


def _open_end(row: xr.Dataset, side: int) -> End:
    """The end on a side where the curve stops below the cutoff: open if it went all the way."""
    limit = float(row["limit"][side])
    return End(limit, "failed" if math.isnan(limit) else "open")
