"""Rounding along a ridge is never taken for a feature of the likelihood. All data are simulated.

Which cases rounding upsets depends on the processor, so each property is tried on many. The
likelihoods are written in NumPy, to spare a compilation for each.
"""

from dataclasses import replace

import numpy as np
import pytest

from pmlayers.profiling import find_intervals, likelihood_of
from tests.profiling.helpers import regression_intervals

N = 30
ONES = np.ones(N)
EVERYTHING = [-np.inf, np.inf]


def intervals(mean, size, y, n_starts):
    """The ends for `size` coefficients, where `mean` gives a prediction and its Jacobian."""

    def cost(x):
        (predicted, jacobian), sigma = mean(x[:-1]), x[-1]
        z = (y - predicted) / sigma
        return N * np.log(sigma) + z @ z / 2, np.append(-z @ jacobian, N - z @ z) / sigma

    likelihood = likelihood_of(cost, "x", np.ones(size + 1), EVERYTHING)
    problem = likelihood.problem
    lower = np.append(problem.lower[:-1], 0)
    problem = replace(problem, lower=lower, quantities=problem.quantities[:-1], slack=0)
    sets = find_intervals(replace(likelihood, problem=problem), n_starts=n_starts).sets.values()
    assert [len(found.pieces) for found in sets] == [1] * size
    return np.array([[found.lower.value, found.upper.value] for found in sets])


def linear(design):
    return lambda b: (design @ b, design), design.shape[1]


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5 * np.ptp(expected))


@pytest.fixture(params=range(-12, 13, 4), ids="size 1e{}".format)
def case(request):
    """Two predictors, data of some size and offset, and a number of starts."""
    rng = np.random.default_rng(12 + request.param)
    y = 10.0**request.param * (rng.choice([3, 1e3, 1e6]) + rng.normal(size=N))
    # Multiples of 1/64 add up exactly.
    return *rng.integers(64, size=(2, N)) / 64, y, int(rng.choice([1, 3]))


def test_two_equal_columns(case):
    u, _, y, n_starts = case
    design = np.column_stack([ONES, u, ONES])
    found = intervals(*linear(design), y, n_starts)
    assert found[[0, 2]].tolist() == [EVERYTHING] * 2
    assert_close(found[1], regression_intervals(design[:, :2], y)[1])


def test_a_column_that_is_the_sum_of_two_others(case):
    u, v, y, n_starts = case
    design = np.column_stack([u, ONES, v, ONES + v])
    found = intervals(*linear(design), y, n_starts)
    assert found[1:].tolist() == [EVERYTHING] * 3
    assert_close(found[0], regression_intervals(design[:, :3], y)[0])


def test_a_true_end_far_along_a_ridge_is_kept(case):
    u, _, y, n_starts = case
    design = np.column_stack([ONES, ONES + u / 2**20])
    found = intervals(*linear(design), y, n_starts)
    slope = regression_intervals(np.column_stack([ONES, u]), y)[1]
    assert_close(found[1], 2**20 * slope)


@pytest.mark.parametrize("offset", [1e6, 1e9, 1e10])
def test_a_slope_near_zero_beside_a_huge_intercept(offset):
    rng = np.random.default_rng(0)
    design, y = np.column_stack([ONES, rng.random(N)]), offset + rng.normal(size=N)
    found = intervals(*linear(design), y, 3)
    assert_close(found[1], regression_intervals(design, y - offset)[1])
