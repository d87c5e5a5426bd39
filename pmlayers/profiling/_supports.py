"""The support of a prior, which is all that a profile takes from it."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.logprob import transforms as base

from pmlayers.profiling._charts import Chart, Ordered, Simplex, ZeroSum
from pmlayers.profiling._graph import evaluate, random_inputs, substitute
from pmlayers.profiling._types import Array

_ELEMENTWISE = (
    base.LogTransform,
    base.LogOddsTransform,
    base.IntervalTransform,
    transforms.LogExpM1,
)


@dataclass(frozen=True)
class Support:
    """Flat bounds on a variable's elements, and a chart if the elements constrain each other.

    A bound is NaN where it depends on the free variables named in `parents`.
    """

    lower: Array
    upper: Array
    chart: Chart | None = None
    parents: tuple[str, ...] = ()


def support_of(model: Any, rv: Any, shape: tuple[int, ...], fixed: Mapping[Any, Any]) -> Support:
    """The support that `rv`'s transform and distribution allow, given the `fixed` variables."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # PyMC gave any warning when the variable was made.
        default = transforms._default_transform(rv.owner.op, rv)
    chains = [_steps(model.rvs_to_transforms.get(rv)), _steps(default)]
    size = int(np.prod(shape))
    lower, upper, parents = np.full(size, -np.inf), np.full(size, np.inf), set[str]()
    for chain in chains:
        for k, bound in enumerate(substitute(_bounds(chain, rv), fixed)):
            depends_on = [v.name for v in random_inputs([bound], model.basic_RVs)]
            parents.update(depends_on)
            value = np.broadcast_to(np.nan if depends_on else evaluate([bound])[0], shape).ravel()
            lower, upper = (
                (lower, np.minimum(upper, value)) if k else (np.maximum(lower, value), upper)
            )
    joint = {type(s): s for chain in chains for s in chain if not _is_elementwise(s)}
    if not joint:
        return Support(lower, upper, None, tuple(sorted(parents)))
    chart = _chart(rv.name, list(joint.values()), shape, lower, upper)
    return Support(*chart.element_bounds(), chart)


def _steps(transform: Any) -> list[Any]:
    if isinstance(transform, base.ChainedTransform):
        return [step for link in transform.transform_list for step in _steps(link)]
    return [] if transform is None else [transform]


def _is_elementwise(step: Any) -> bool:
    return isinstance(step, (*_ELEMENTWISE, base.CircularTransform))


def _bounds(chain: list[Any], rv: Any) -> list[Any]:
    """The images of -inf and +inf under the chain's elementwise steps."""
    ends = [pt.constant(np.float64(end)) for end in (-np.inf, np.inf)]
    for k, step in enumerate(reversed([s for s in chain if _is_elementwise(s)])):
        if isinstance(step, base.CircularTransform):
            ends = [pt.constant(np.float64(end)) for end in (-np.pi, np.pi)]
        elif isinstance(step, base.IntervalTransform) and k == 0:
            # Read directly, a constant bound stays constant when the other one is not.
            limits = step.args_fn(*rv.owner.inputs)
            ends = [e if b is None else pt.as_tensor(b) for e, b in zip(ends, limits, strict=True)]
        else:
            ends = [step.backward(end, *rv.owner.inputs) for end in ends]
    return ends


def _chart(
    name: str, steps: list[Any], shape: tuple[int, ...], lower: Array, upper: Array
) -> Chart:
    step, unbounded = steps[0], np.isinf(lower).all() and np.isinf(upper).all()
    if len(steps) == 1:
        if isinstance(step, base.SimplexTransform) and unbounded:
            return Simplex(shape)
        if isinstance(step, transforms.ZeroSumTransform) and unbounded:
            return ZeroSum(shape, tuple(int(axis) for axis in step.zerosum_axes))
        if (
            isinstance(step, transforms.Ordered)
            and (lower == lower[0]).all()
            and np.isinf(upper).all()
        ):
            floor = max(lower[0], 0.0) if step.positive else lower[0]
            return Ordered(shape, float(floor), step.ascending)
    kinds = " and ".join(str(getattr(step, "name", None) or type(step).__name__) for step in steps)
    raise ValueError(
        f"The support of {name!r} ({kinds} transform) cannot be profiled. Hold the whole variable "
        f"with fixed={{{name!r}: ...}}, or build it from variables that have plain bounds."
    )
