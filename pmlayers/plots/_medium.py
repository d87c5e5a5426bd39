"""Read what the figures of a layered medium share: its geometry, its data and its laws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pytensor.compile import Mode
from pytensor.graph import Variable


def interfaces(thickness: Any) -> np.ndarray:
    """The exit, each interface and the wall."""
    lengths = np.atleast_1d(np.asarray(thickness, dtype=float))
    if lengths.ndim != 1 or not lengths.size or not ((lengths > 0) & (lengths < np.inf)).all():
        raise ValueError(f"thickness must hold one positive number per layer, not {thickness!r}.")
    return np.append(0, lengths.cumsum())


def sites_within(release: Any, wall: float = np.inf) -> np.ndarray:
    sites = np.asarray(release, dtype=float)
    for site in sites[~((sites > 0) & (sites <= wall * (1 + 1e-9)))]:
        raise ValueError(
            f"release has {site:g}, which is outside the medium. It is the distance from the "
            "exit: above 0, and at most sum(thickness)."
        )
    return sites


def times_by_site(time: Any, release: Any, wall: float = np.inf) -> dict[float, np.ndarray]:
    times, sites = np.asarray(time, dtype=float), sites_within(release, wall)
    if not times.size or not ((times > 0) & (times < np.inf)).all():
        raise ValueError("time must hold at least one exit time, all positive and finite.")
    try:
        sites = np.broadcast_to(sites, times.shape)
    except ValueError:
        raise ValueError(
            f"release must be one site or one per time, but its shape is {sites.shape} and that "
            f"of time is {times.shape}."
        ) from None
    return {float(site): times[sites == site] for site in np.unique(sites)}


def by_label(given: Any, default: str) -> dict[str, Any]:
    """One thing to draw, a dict of them by label, or none."""
    if isinstance(given, Mapping):
        return {str(label): value for label, value in given.items()}
    return {} if given is None else {default: given}


def to_numbers(value: Any) -> np.ndarray:
    """An array, or the value of an expression without waiting for a compiler."""
    is_graph = isinstance(value, Variable)
    return np.asarray(value.eval(mode=Mode("py", None)) if is_graph else value, dtype=float)
