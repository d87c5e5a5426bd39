"""Compile a PyMC model into a `Problem`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor

from pmlayers.profiling._labels import Names, as_list, unknown_name
from pmlayers.profiling._problem import Problem, Quantity
from pmlayers.profiling.model._compiled import Compiled
from pmlayers.profiling.model._layout import Layout
from pmlayers.profiling.model._variables import read_variables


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
            layout = Layout(model, variables)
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
