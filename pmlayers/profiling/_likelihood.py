"""Compile a PyMC model into a `Problem`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.random.type import RandomType

from pmlayers.profiling import _graph
from pmlayers.profiling._compiled import Compiled
from pmlayers.profiling._labels import Names, as_list, unknown_name
from pmlayers.profiling._types import Array, Problem, Quantity
from pmlayers.profiling._variables import Variable, labels_of, read_variables


@dataclass(frozen=True)
class Likelihood:
    """A model's likelihood, compiled once and independent of the model from then on."""

    problem: Problem
    names: Names
    penalties: tuple[str, ...] = ()

    def select(self, name: Any, argument: str) -> list[Quantity]:
        """The profiled quantities that `name` stands for."""
        variable, positions = self.names.find(name, argument)
        quantities = self.problem.quantities
        found = [q for q in quantities if q.variable == variable and q.position in positions]
        if not found:
            raise unknown_name(str(name), argument, [q.label for q in quantities])
        return found


def compile_likelihood(
    var_names: Any = None,
    model: Any = None,
    *,
    bounds: Any = None,
    fixed: Any = None,
    penalties: Any = None,
    initvals: Any = None,
    compile_kwargs: Mapping[str, Any] | None = None,
) -> Likelihood:
    """Compile the likelihood of `model`. The arguments are those of `profile_likelihood`."""
    if hasattr(var_names, "free_RVs"):
        raise TypeError("The first argument is var_names. Pass the model as model=.")
    model = _checked_model(model)
    with np.errstate(all="ignore"):
        variables = read_variables(model, bounds, fixed, initvals)
        kept = _penalties(model, penalties)
        # Rounding in single precision would swamp the differences that a profile is made of.
        with pytensor.config.change_flags(floatX="float64"):
            layout = _Layout(model, variables)
            quantities = layout.select(var_names, kept)
            problem = layout.compile(quantities, kept, compile_kwargs or {})
        chosen = initvals or any(
            value is not None and not isinstance(value, str)
            for value in model.rvs_to_initial_values.values()
        )
        problem = replace(problem, start_is_chosen=bool(chosen))
        _check_start(problem, strict=bool(chosen) and (bool(initvals) or not (bounds or fixed)))
    return Likelihood(problem, layout.names(), tuple(rv.name for rv in kept))


def _checked_model(model: Any) -> Any:
    if model is not None and not hasattr(model, "free_RVs"):
        raise TypeError(f"model must be a pm.Model, not {type(model).__name__}.")
    try:
        model = pm.modelcontext(model)
    except TypeError:
        raise TypeError(
            "There is no model to profile. Call this inside `with model:`, or pass model=."
        ) from None
    if not model.observed_RVs and not model.potentials:
        raise ValueError(
            "The model has no observed data, so it has no likelihood to profile. "
            "Give a variable observed=, or add a pm.Potential."
        )
    if not model.free_RVs:
        raise ValueError("The model has no free variables to profile. Give a parameter a prior.")
    return model


def _penalties(model: Any, penalties: Any) -> list[Any]:
    free = {rv.name: rv for rv in model.free_RVs}
    names = list(dict.fromkeys([] if penalties is None else as_list(penalties)))
    for name in names:
        if name not in free:
            raise unknown_name(name, "penalties, which takes whole free variables", list(free))
    return [free[name] for name in names]


def _check_start(problem: Problem, strict: bool) -> None:
    assert isinstance(problem.cost, Compiled)
    cost = problem.cost(problem.start)[0]
    if math.isnan(cost):
        problem.cost.check(problem.start)
    if strict and not math.isfinite(cost):
        raise ValueError(
            f"The log-likelihood is {-cost} at the start ({problem.describe(problem.start)}). "
            "Choose initvals under which the observed data are possible, or leave them out."
        )


class _Layout:
    """Lays the free variables out in one vector `x`, and derived values in another."""

    def __init__(self, model: Any, variables: Sequence[Variable]) -> None:
        self.model = model
        self.lower, self.upper, self.start = self._stack(variables)
        self.x = pt.tensor("x", shape=self.start.shape, dtype="float64")
        self.values: dict[Any, Any] = {}
        self.derived: list[Any] = []
        self.n_derived = 0
        self.elements: dict[str, list[Quantity]] = {}
        self.shapes = {variable.name: variable.shape for variable in variables}
        offset = 0
        for variable in variables:
            offset += self._place(variable, offset)
        self.parameters = tuple(q for elements in self.elements.values() for q in elements)

    @staticmethod
    def _stack(variables: Sequence[Variable]) -> tuple[Array, Array, Array]:
        parts = [variable.coordinates() for variable in variables]
        lower, upper, start = (np.concatenate(part) for part in zip(*parts, strict=True))
        return lower, upper, start

    def _place(self, variable: Variable, offset: int) -> int:
        """Give `variable` its graph and its elements, and return how many coordinates it took."""
        chart, shape = variable.chart, variable.shape
        if chart:
            shape = chart.coordinates(variable.start.reshape(shape)).shape
        size = math.prod(shape)
        value = self.x[offset : offset + size].reshape(shape) if shape else self.x[offset]
        if chart:
            value = chart.value(value)
            offset = self._add_derived(value, variable.start.size)
        is_fixed = (variable.lower == variable.upper).all()
        self.values[variable.rv] = (
            variable.constant() if is_fixed else _graph.like(variable.rv, value)
        )
        self.elements[variable.name] = [
            Quantity(label, variable.name, i, offset + i, chart is not None, lower, upper)
            for i, (label, lower, upper) in enumerate(
                zip(variable.labels, variable.lower.tolist(), variable.upper.tolist(), strict=True)
            )
        ]
        return size

    def _add_derived(self, value: Any, size: int) -> int:
        self.derived.append(value.ravel())
        self.n_derived += size
        return self.n_derived - size

    def _add_deterministic(self, deterministic: Any) -> None:
        name = deterministic.name
        [value] = _graph.substitute(
            [deterministic], self.values | _graph.observed_values(self.model)
        )
        value = _graph.as_tensor(value)
        if not value.dtype.startswith("float"):
            raise ValueError(
                f"{name!r} is discrete ({value.dtype}), so it has no profile. "
                "Profile the continuous quantity that it is made from."
            )
        _require_deterministic(value, repr(name))
        [start] = _graph.substitute([value], {self.x: pt.constant(self.start)})
        shape = self.shapes[name] = _graph.shape_of(start)
        offset = self._add_derived(value.astype("float64"), math.prod(shape))
        self.elements[name] = [
            Quantity(label, name, i, offset + i, derived=True)
            for i, label in enumerate(labels_of(self.model, name, shape))
        ]

    def names(self) -> Names:
        labels = {name: [q.label for q in found] for name, found in self.elements.items()}
        for variable in self.model.deterministics:
            labels.setdefault(variable.name, [])
        return Names(labels, self.shapes)

    def select(self, var_names: Any, penalties: Sequence[Any]) -> tuple[Quantity, ...]:
        """The quantities to profile: by default every free one that is not a random effect."""
        if var_names is None:
            free = [q for q in self.parameters if q.lower < q.upper]
            effects = {rv.name for rv in penalties}
            # PyMC's stand-ins for missing observations are not parameters.
            observed = {rv.name.removesuffix("_observed") for rv in self.model.observed_RVs}
            effects |= {f"{name}_unobserved" for name in observed}
            chosen = [q for q in free if q.variable not in effects] or free
        else:
            chosen = self._named(as_list(var_names))
        if not chosen:
            raise ValueError(
                "There is nothing to profile. Name something in var_names, and leave at least "
                "one parameter out of fixed."
            )
        return tuple(dict.fromkeys(chosen))

    def _named(self, wanted: list[str]) -> list[Quantity]:
        for variable in self.model.deterministics:
            if any(
                name == variable.name or name.startswith(f"{variable.name}[") for name in wanted
            ):
                self._add_deterministic(variable)
        names, chosen = self.names(), []
        for name in wanted:
            found, positions = names.find(name, "var_names")
            free = [q for i in positions if (q := self.elements[found][i]).lower < q.upper]
            if not free:
                raise ValueError(f"{name!r} is fixed. Drop it from var_names or from fixed.")
            chosen += free
        return chosen

    def compile(
        self, quantities: tuple[Quantity, ...], penalties: Sequence[Any], options: Mapping[str, Any]
    ) -> Problem:
        bounds = self.lower, self.upper
        cost = -_graph.log_likelihood(self.model, self.values, penalties)
        _require_deterministic(cost, "The likelihood")
        derived = None
        if self.derived:
            index = pt.scalar("index", dtype="int64")
            derived = Compiled(
                [self.x, index], pt.concatenate(self.derived)[index], bounds, options
            )
        compiled = Compiled([self.x], cost, bounds, options)
        return Problem(compiled, *bounds, self.start, quantities, self.parameters, derived)


def _require_deterministic(graph: Any, subject: str) -> None:
    if any(isinstance(variable.type, RandomType) for variable in graph_inputs([graph])):
        raise ValueError(
            f"{subject} draws random numbers, as pm.Minibatch, pm.Simulator and a bare .dist() "
            "do, so it has no profile. Use the whole data and an explicit likelihood."
        )
