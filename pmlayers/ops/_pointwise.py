"""A law at each observation, and its gradient."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Variable

from pmlayers.kernels import LOG_DENSITY, pull_back_to_rows

from ._base import KernelOp
from ._laws import LAWS


class Pointwise(KernelOp):
    """(time[n], release[n], row[n], parameters[k, p]) → (value[n], jacobian[n, ·]).

    Observation i has the parameters `parameters[row[i]]`. Equal rows are solved once. The Jacobian
    comes with the value since they share most of the work; a rewrite drops it when it is unused.
    """

    __props__ = ("law", "quantity", "gradient")

    def __init__(self, law: str, quantity: int = LOG_DENSITY, gradient: bool = True) -> None:
        self.law, self.quantity, self.gradient = law, quantity, gradient

    def make_node(self, time: Any, release: Any, row: Any, parameters: Any) -> Apply:
        inputs = [
            pt.as_tensor(time, ndim=1).astype("float64"),
            pt.as_tensor(release, ndim=1).astype("float64"),
            pt.as_tensor(row, ndim=1).astype("int64"),
            pt.as_tensor(parameters, ndim=2).astype("float64"),
        ]
        value = pt.tensor(dtype="float64", shape=inputs[0].type.shape)
        return Apply(self, inputs, [value, pt.dmatrix()])

    def implementation(self) -> Callable[..., Any]:
        kernel, quantity, gradient = LAWS[self.law].pointwise, self.quantity, self.gradient

        def pointwise(time: Any, release: Any, row: Any, parameters: Any) -> Any:
            return kernel(
                np.ascontiguousarray(time),
                np.ascontiguousarray(release),
                np.ascontiguousarray(row),
                np.ascontiguousarray(parameters),
                quantity,
                gradient,
            )

        return pointwise

    def infer_shape(self, *args: Any) -> list[tuple[Any, ...]]:
        (count,), *_, (_, parameters) = args[-1]  # PyTensor 2 passes the graph first.
        return [(count,), (count, self.jacobian_columns(parameters))]

    def jacobian_columns(self, parameters: Any) -> Any:
        if not self.gradient:
            return 0
        return parameters + 2 if LAWS[self.law].smooth else parameters // 2

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        smooth = LAWS[self.law].smooth
        return [[smooth, smooth], [smooth, smooth], [False, False], [True, True]]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Variable]:
        cotangent, of_jacobian = cotangents
        if not isinstance(of_jacobian.type, DisconnectedType):
            return super().pullback(inputs, outputs, cotangents)
        _, _, row, parameters = inputs
        jacobian = Pointwise(self.law, self.quantity).make_node(*inputs).outputs[1]
        gradients = [DisconnectedType()() for _ in range(3)]
        if LAWS[self.law].smooth:
            gradients[:2] = cotangent * jacobian[:, -1], cotangent * jacobian[:, -2]
        return [*gradients, PullBackToRows()(cotangent, jacobian, row, parameters)]


class PullBackToRows(KernelOp):
    """(cotangent[n], jacobian[n, ·], row[n], parameters[k, p]) → gradient[k, p]."""

    __props__ = ()

    def make_node(self, cotangent: Any, jacobian: Any, row: Any, parameters: Any) -> Apply:
        inputs = [cotangent.astype("float64"), jacobian, row, parameters]
        return Apply(self, inputs, [parameters.type()])

    def implementation(self) -> Callable[..., Any]:
        def pull_back(cotangent: Any, jacobian: Any, row: Any, parameters: Any) -> Any:
            return pull_back_to_rows(
                np.ascontiguousarray(cotangent),
                np.ascontiguousarray(jacobian),
                np.ascontiguousarray(row),
                np.ascontiguousarray(parameters),
            )

        return pull_back

    def infer_shape(self, *args: Any) -> list[tuple[Any, ...]]:
        return [args[-1][-1]]
