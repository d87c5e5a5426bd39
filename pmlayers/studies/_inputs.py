"""Read the arguments that the studies share, as checked NumPy arrays."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from pmlayers.distributions import as_tensor, checked_medium, known_value, require


class Design(NamedTuple):
    """Release sites, and the number of particles at each."""

    sites: np.ndarray
    counts: np.ndarray


def numbers(name: str, value: Any) -> np.ndarray:
    known = known_value(as_tensor(name, value))
    if known is None:
        raise TypeError(f"`{name}` must be numbers, not a random variable. Pass values or draws.")
    return known


def read_thickness(thickness: Any, on_lattice: bool = True, name: str = "thickness") -> np.ndarray:
    lengths = np.atleast_1d(numbers(name, thickness))
    if lengths.ndim != 1 or not lengths.size:
        raise ValueError(f"`{name}` must hold one number per layer, not shape {lengths.shape}.")
    require((lengths > 0) & (lengths < np.inf), name, lengths, "it must be positive and finite")
    checked_medium(np.full(lengths.size, 0.5), lengths, None, on_lattice=on_lattice)
    return lengths


def read_lattice(h: Any, thickness: Any) -> tuple[np.ndarray, np.ndarray]:
    """The rates, with any number of leading axes of draws, and the thicknesses."""
    rates, lengths = np.atleast_1d(numbers("h", h)), read_thickness(thickness)
    checked_medium(rates, lengths, None, on_lattice=True)
    if not rates.size:
        raise ValueError("`h` holds no draws. Give at least one set of rates.")
    return rates, lengths


@contextmanager
def reworded(argument: str, name: str) -> Iterator[None]:
    """Have the distributions' checks on `argument` complain under a study's `name` for it."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise type(error)(str(error).replace(f"`{argument}", f"`{name}")) from None


def read_sites(release: Any, thickness: np.ndarray, on_lattice: bool = True) -> np.ndarray:
    """Sites inside the medium, in their given shape. `None` is the wall."""
    sites = np.asarray(thickness.sum()) if release is None else numbers("release", release)
    if not sites.size:
        raise ValueError("There is no release site. Give at least one.")
    checked_medium(np.full(thickness.size, 0.5), thickness, sites, on_lattice=on_lattice)
    return sites


def read_design(
    release: Any, thickness: np.ndarray, on_lattice: bool = True, whole: bool = True
) -> Design:
    """From one site per particle, or from `{site: count}`, where counts are `whole` or shares."""
    if not isinstance(release, Mapping):
        return Design(*np.unique(read_sites(release, thickness, on_lattice), return_counts=True))
    sites = read_sites(list(release), thickness, on_lattice)
    counts = numbers("release", list(release.values()))
    valid = np.isfinite(counts) & (counts >= 0) & ((counts == np.floor(counts)) | (not whole))
    if counts.shape != sites.shape or not valid.all() or not counts.any():
        raise ValueError(
            f"`release` must give each site a {'whole ' * whole}number of particles, none "
            f"negative and not all zero, such as {{30: 50, 70: 50}}. Got {release!r}."
        )
    used = [i for i in np.argsort(sites) if counts[i]]
    return Design(sites[used], counts[used])


def read_choice(name: str, value: Any, choices: Any) -> str:
    """One of `choices`, in whatever case it was typed."""
    for choice in choices:
        if isinstance(value, str) and value.lower() == choice.lower():
            return choice
    raise ValueError(f"`{name}` must be one of {', '.join(map(repr, choices))}, not {value!r}.")
