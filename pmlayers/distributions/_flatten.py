"""From broadcasting tensors to the flat arrays that the Ops take, and back."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Constant
from pytensor.tensor import TensorVariable

from pmlayers._compat import split_row_lookup
from pmlayers.ops import Pointwise

from ._inputs import Medium

# Wraps a tensor in a check that the medium is valid.
Guard = Callable[[TensorVariable, Medium], TensorVariable]


def evaluate(
    op: Pointwise, time: Any, medium: Medium, guard: Guard | None = None
) -> TensorVariable:
    """The Op's value at each time, broadcast against the medium.

    The guard goes on the Op's input. A sampler then gets the kernel's own −inf, and the output can
    still be summed inside the kernel.
    """
    h, thickness, row, rates_in_use = _tabulate(medium.h, medium.thickness)
    parameters = pt.concatenate([h.astype("float64"), thickness.astype("float64")], axis=1)
    if guard is not None:
        parameters = guard(parameters, medium._replace(h=rates_in_use))
    row = pt.atleast_Nd(row, n=max(medium.h.ndim, medium.thickness.ndim) - 1)
    time, release, row = pt.broadcast_arrays(pt.as_tensor(time), medium.release, row)
    value = op(time.ravel(), release.ravel(), row.ravel(), parameters)[0]
    return value if time.ndim == 1 else _shaped_like(value, time)


def _tabulate(h: TensorVariable, thickness: TensorVariable) -> tuple[TensorVariable, ...]:
    """Matrices of rates and of thicknesses, each batch entry's row in them, and the rates in use."""
    h, thickness = _drop_unit_axes(h), _drop_unit_axes(thickness)
    rates_in_use, layers = h, thickness.shape[-1]
    # For h[group], the groups stay the rows, so that constant data can be summarised by group.
    h, group = (split_row_lookup(h) if thickness.ndim == 1 else None) or (h, None)
    h = pt.specify_shape(h, (*[None] * (h.ndim - 1), layers))
    h, thickness = pt.broadcast_arrays(h, thickness)

    if isinstance(group, Constant) and np.all(group.data >= 0):
        row, rates_in_use = group, h[np.unique(group.data)]
    elif group is not None:
        row = pt.arange(h.shape[0])[group]
    elif h.ndim > 1:
        row = _shaped_like(pt.arange(h[..., 0].size), h[..., 0])
    else:
        row = pt.constant(0, dtype="int64")
    return _as_matrix(h), _as_matrix(thickness), row, rates_in_use


def _drop_unit_axes(layered: TensorVariable) -> TensorVariable:
    batch = layered.type.broadcastable[:-1]
    return layered.squeeze(tuple(range(len(batch)))) if batch and all(batch) else layered


def _as_matrix(layered: TensorVariable) -> TensorVariable:
    return pt.atleast_2d(layered) if layered.ndim <= 2 else layered.reshape((-1, layered.shape[-1]))


def _shaped_like(flat: TensorVariable, template: TensorVariable) -> TensorVariable:
    if template.ndim == 0:
        return flat[0]
    return pt.specify_shape(flat.reshape(template.shape), template.type.shape)
