"""Turning what users pass into exact numbers and tensors, and naming the first bad entry."""

from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pytensor.compile import Mode, SharedVariable
from pytensor.graph import Constant, Variable
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.type import RandomType


def as_numbers(name: str, value: Any) -> np.ndarray:
    """Any array-like as float64, with NaN for what is missing."""
    if isinstance(value, pd.Series | pd.DataFrame | pd.Index | pd.api.extensions.ExtensionArray):
        value = value.astype(object).to_numpy(na_value=np.nan)
    try:
        array: Any = np.ma.asarray(value)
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


def as_tensor(name: str, value: Any) -> TensorVariable:
    if isinstance(value, list | tuple) and any(isinstance(item, Variable) for item in value):
        return pt.stack([as_tensor(name, item) for item in value])
    return pt.as_tensor(value if isinstance(value, Variable) else as_numbers(name, value))


def require_broadcast(name: str, values: Any, other_name: str, other: Any) -> None:
    try:
        np.broadcast_shapes(np.shape(values), np.shape(other))
    except ValueError:
        raise ValueError(
            f"`{name}` has shape {np.shape(values)}, which does not match {np.shape(other)} from "
            f"`{other_name}`. Give one value for all observations, or one for each."
        ) from None
