"""A scalar graph and its gradient as a fast, picklable function of a point."""

import functools
import math
import threading
import uuid
from collections.abc import Mapping, Sequence
from typing import Any

import cloudpickle
import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.compile.mode import get_mode
from pytensor.gradient import NullTypeGradError
from pytensor.graph.traversal import graph_inputs

from pmlayers.profiling._problem import Array
from pmlayers.profiling.model._graph import substitute


class Compiled:
    """Calls a compiled graph on its own copy of the model's data.

    The data are inputs, not shared variables, so a later `pm.set_data` cannot change a profile.
    Gradient entries that the graph cannot give, such as those through an Op without one or 0·inf
    on a bound, are taken by differences.
    """

    def __init__(
        self,
        inputs: Sequence[Any],
        output: Any,
        bounds: tuple[Array, Array],
        compile_kwargs: Mapping[str, Any],
    ) -> None:
        shared = [v for v in graph_inputs([output]) if isinstance(v, SharedVariable)]
        self._data = [variable.get_value() for variable in shared]
        self._bounds = bounds
        slots = [variable.type(name=variable.name) for variable in shared]
        [output] = substitute([output], dict(zip(shared, slots, strict=True)))
        outputs = [output, _gradient(output, inputs[0])]
        self._program = _Program(_compile([*inputs, *slots], outputs, compile_kwargs))

    def __call__(self, x: Array, *arguments: int) -> tuple[float, Array]:
        value, gradient = self._run(x, arguments)
        if math.isfinite(value) and not math.isfinite(sum(gradient.tolist())):
            for i in np.flatnonzero(~np.isfinite(gradient)).tolist():
                gradient[i] = self._difference(x, arguments, value, i)
        return value, gradient

    def _run(self, x: Array, arguments: tuple[int, ...]) -> tuple[float, Array]:
        try:
            with self._program.lock:
                value, gradient = self._program.function(x, *map(np.array, arguments), *self._data)
        except (ArithmeticError, AssertionError, RuntimeError, ValueError):
            # A search visits extreme points, where a solver or a factorisation may give up.
            return math.nan, np.zeros(x.size)
        return float(value), gradient

    def check(self, x: Array, *arguments: int) -> None:
        """Evaluate once, and let any error in the model reach the user."""
        with self._program.lock:
            self._program.function(x, *map(np.array, arguments), *self._data)

    def _difference(self, x: Array, arguments: tuple[int, ...], value: float, i: int) -> float:
        lower, upper = self._bounds[0][i], self._bounds[1][i]
        if lower == upper:
            return 0.0

        def at(target: float) -> tuple[float, float]:
            moved = x.copy()
            moved[i] = min(max(target, lower), upper)
            found = self._run(moved, arguments)[0]
            return (moved[i], found) if math.isfinite(found) else (x[i], value)

        # The cube root of the rounding error, lengthened where x is too near zero to set a scale.
        step = 6e-6 * abs(x[i]) or 1e-12
        while True:
            (a, below), (b, above) = at(x[i] - step), at(x[i] + step)
            if step > 1e-6 or abs(above - value) + abs(below - value) > 1e-13 * abs(value):
                return (above - below) / (b - a) if a < b and math.isfinite(b - a) else 0.0
            step *= 30


def _gradient(output: Any, x: Any) -> Any:
    try:
        return pytensor.grad(output, x, disconnected_inputs="ignore")
    except (NotImplementedError, NullTypeGradError):
        return pt.full_like(x, np.nan)


def _compile(inputs: list[Any], outputs: list[Any], compile_kwargs: Mapping[str, Any]) -> Any:
    options = {"on_unused_input": "ignore", **compile_kwargs}
    # As for a sampler, invalid parameters give a log-likelihood of -inf and raise nothing.
    mode = get_mode(options.pop("mode", None)).including("local_check_parameter_to_ninf_switch")
    function = pytensor.function(inputs, outputs, mode=mode, **options)
    function.trust_input = True
    return function


class _Program:
    """A compiled function that each worker process unpickles once, however many tasks carry it."""

    def __init__(self, function: Any, key: str | None = None) -> None:
        self.function, self.key = function, key or uuid.uuid4().hex
        # A PyTensor function keeps its intermediate results in one place.
        self.lock = threading.Lock()

    @functools.cached_property
    def _pickled(self) -> bytes:
        return cloudpickle.dumps(self.function)

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_program, (self.key, self._pickled)


@functools.lru_cache(maxsize=8)
def _load_program(key: str, pickled: bytes) -> _Program:
    function = cloudpickle.loads(pickled)
    function.trust_input = True
    return _Program(function, key)
