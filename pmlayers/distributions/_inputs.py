"""Turning what users pass into exact tensors, and refusing at once what can be seen to be wrong."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pymc.logprob.abstract import MeasurableOp
from pymc.pytensorf import constant_fold
from pytensor.compile import Mode, SharedVariable
from pytensor.graph import Constant, Variable
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.type import RandomType

from pmlayers.kernels import WALL_TOLERANCE, lattice

MAX_LAYERS = 1000  # The moments' derivatives take memory as the square of this.
MAX_TIME = 2**53  # Past it a float no longer tells one step from the next.

_USE_CONTINUUM = "use GammaExitTime for physical units"


class Medium(NamedTuple):
    """Layers run along the last axis of `h` and `thickness`; other axes broadcast with `release`."""

    h: TensorVariable
    thickness: TensorVariable
    release: TensorVariable


def as_numbers(name: str, value: Any) -> np.ndarray:
    """Any array-like as float64, with NaN for what is missing."""
    if isinstance(value, pd.Series | pd.DataFrame | pd.Index | pd.api.extensions.ExtensionArray):
        value = value.astype(object).to_numpy(na_value=np.nan)
    try:
        array = np.ma.asarray(value)
        if array.dtype.kind not in "iufO":
            raise TypeError(f"its dtype is {array.dtype}")
        return np.array(array.astype(np.float64).filled(np.nan), order="C")
    except (TypeError, ValueError) as error:
        raise TypeError(f"`{name}` must be an array of real numbers, but {error}.") from None


def require(valid: Any, name: str, values: np.ndarray, complaint: str) -> None:
    """Raise for the first entry that is not valid. `valid` may have been broadcast further."""
    if np.all(valid):
        return
    where = tuple(np.argwhere(~np.asarray(valid))[0])[np.ndim(valid) - values.ndim :]
    where = tuple(min(i, length - 1) for i, length in zip(where, values.shape, strict=True))
    index = f"[{', '.join(map(str, where))}]" if where else ""
    raise ValueError(f"`{name}{index}` is {values[where]:.15g}, but {complaint}.")


def known_value(variable: Variable) -> np.ndarray | None:
    """The present value of a constant, of `pm.Data` or of an expression in those alone."""
    if isinstance(variable, Constant):
        return np.asarray(variable.data, np.float64)
    if isinstance(variable, SharedVariable):
        return np.asarray(variable.get_value(), np.float64)
    for root in graph_inputs([variable]):
        if not isinstance(root, Constant | SharedVariable) or isinstance(root.type, RandomType):
            return None
    return np.asarray(variable.eval(mode=Mode("py", None)), np.float64)


def _as_tensor(name: str, value: Any) -> TensorVariable:
    if isinstance(value, list | tuple) and any(isinstance(item, Variable) for item in value):
        return pt.stack([_as_tensor(name, item) for item in value])
    return pt.as_tensor(value if isinstance(value, Variable) else as_numbers(name, value))


def _count_layers(layered: TensorVariable) -> int | None:
    if layered.type.shape[-1] is not None:
        return layered.type.shape[-1]
    [count] = constant_fold([layered.shape[-1]], raise_not_constant=False)
    count = known_value(pt.as_tensor(count))
    return None if count is None else int(count)


def checked_medium(
    h: Any, thickness: Any, release: Any, *, on_lattice: bool, from_exit: bool = False
) -> Medium:
    """The parameters as tensors. `from_exit` allows a release at the exit itself."""
    h, thickness = (
        pt.atleast_1d(_as_tensor(*named)) for named in [("h", h), ("thickness", thickness)]
    )
    _check_layer_counts(_count_layers(h), _count_layers(thickness))
    if (rates := known_value(h)) is not None:
        require((rates > 0) & (rates < np.inf), "h", rates, "rates must be positive and finite")
        if on_lattice:
            complaint = f"a hopping probability is at most 0.5; {_USE_CONTINUUM}"
            require(rates <= 0.5, "h", rates, complaint)
    if (lengths := known_value(thickness)) is not None:
        _check_thickness(lengths, on_lattice)
    elif on_lattice:
        _check_discrete("thickness", thickness)

    if release is None:
        return Medium(h, thickness, thickness.astype("float64").sum(axis=-1))
    release = _as_tensor("release", release)
    if (sites := known_value(release)) is not None:
        wall = np.inf if lengths is None else lengths.sum(axis=-1)
        _check_release(sites, wall, on_lattice, from_exit)
    elif on_lattice:
        _check_discrete("release", release)
    return Medium(h, thickness, release)


def _check_discrete(name: str, variable: TensorVariable) -> None:
    """A float straight from a continuous prior is never whole, so its model could not sample."""
    source = variable.owner and variable.owner.op
    if isinstance(source, MeasurableOp) and variable.dtype.startswith("float"):
        raise ValueError(
            f"`{name}` is a continuous random variable, but on the lattice it is whole; "
            f"{_USE_CONTINUUM}."
        )


def _check_layer_counts(rates: int | None, thicknesses: int | None) -> None:
    if None not in (rates, thicknesses) and rates != thicknesses:
        raise ValueError(
            f"`h` has {rates} layers but `thickness` has {thicknesses}. "
            "Give one of each per layer, along the last axis."
        )
    for count in (rates, thicknesses):
        if count is not None and not 1 <= count <= MAX_LAYERS:
            raise ValueError(f"`h` and `thickness` need 1 to {MAX_LAYERS} layers, not {count}.")


def _check_thickness(lengths: np.ndarray, on_lattice: bool) -> None:
    complaint = "each layer needs a positive, finite thickness; leave an empty layer out"
    require((lengths > 0) & (lengths < np.inf), "thickness", lengths, complaint)
    if on_lattice:
        complaint = f"a layer is a whole number of bonds; {_USE_CONTINUUM}"
        require(lengths % 1 == 0, "thickness", lengths, complaint)
        complaint = f"the lattice has at most {lattice.MAX_SITES:,} sites; use a coarser one"
        sites = np.asarray(lengths.sum(axis=-1))
        require(sites <= lattice.MAX_SITES, "sum(thickness)", sites, complaint)


def _check_release(sites: np.ndarray, wall: Any, on_lattice: bool, from_exit: bool) -> None:
    _check_broadcast("release", sites, "thickness", wall)
    inside = np.isfinite(sites) & (sites >= 0 if from_exit else sites > 0)
    complaint = "it must lie in the medium: it is the distance from the exit, up to sum(thickness)"
    require(inside & (sites <= wall * (1 + WALL_TOLERANCE)), "release", sites, complaint)
    if on_lattice:
        require(sites % 1 == 0, "release", sites, f"sites are whole numbers; {_USE_CONTINUUM}")


def _check_broadcast(name: str, values: Any, other_name: str, other: Any) -> None:
    try:
        np.broadcast_shapes(np.shape(values), np.shape(other))
    except ValueError:
        raise ValueError(
            f"`{name}` has shape {np.shape(values)}, which does not match {np.shape(other)} from "
            f"`{other_name}`. Give one value for all observations, or one for each."
        ) from None


def checked_times(observed: Any, release: TensorVariable, *, on_lattice: bool) -> Any:
    """Observed times in a form that PyMC will neither truncate nor wrap."""
    symbolic = isinstance(observed, Variable)
    times = known_value(observed) if symbolic else as_numbers("observed", observed)
    if times is None:
        return observed
    complaint = "a time is missing; for a particle that had not left by the end, use pm.Censored"
    require(~np.isnan(times), "observed", times, complaint)
    require((times > 0) & (times < np.inf), "observed", times, "times must be positive and finite")
    if (sites := known_value(release)) is not None:
        _check_broadcast("observed", times, "release", sites)
    if not on_lattice:
        return observed if symbolic else times

    require(times % 1 == 0, "observed", times, f"times count whole steps; {_USE_CONTINUUM}")
    require(times < MAX_TIME, "observed", times, f"times must be below 2**53; {_USE_CONTINUUM}")
    if sites is not None:
        complaint = "a particle needs at least `release` steps to leave; check the release sites"
        require(times >= sites, "observed", times, complaint)
    # PyMC narrows signed integers to 32 or 16 bits, and leaves unsigned ones alone.
    return observed if symbolic else times.astype(np.uint64)
