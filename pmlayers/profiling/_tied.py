"""A likelihood with some parameters forced equal, made without compiling again."""

from dataclasses import replace
from functools import partial

import numpy as np

from pmlayers.profiling._likelihood import Likelihood
from pmlayers.profiling._types import Array, Function, Problem


def tie(likelihood: Likelihood, groups: np.ndarray) -> Likelihood:
    """Give coordinate i the value of group `groups[i]`, counted from 0.

    Each group takes the label, bounds and start of its first member. Every parameter must be a
    plain coordinate.
    """
    problem = likelihood.problem
    first = np.unique(groups, return_index=True)[1]
    kept = tuple(replace(problem.parameters[i], index=k) for k, i in enumerate(first))
    limits = problem.lower[first], problem.upper[first]
    cost = partial(_tied_cost, problem.cost, groups)
    return replace(likelihood, problem=Problem(cost, *limits, problem.start[first], kept, kept))


def _tied_cost(cost: Function, groups: np.ndarray, x: Array) -> tuple[float, Array]:
    value, gradient = cost(x[groups])
    return value, np.asarray(np.bincount(groups, gradient), dtype=float)
