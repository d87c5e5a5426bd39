import numpy as np
import pymc as pm
import pytest

import pmlayers as pml
from pmlayers.studies._summation import summation_rule
from tests import oracles


def stepped_information(h, thickness, release, steps):
    log_mass = oracles.stepped_law(h, thickness, release, steps)[0]
    log_mass = log_mass[np.isfinite(log_mass[:, 0])]
    mass, scores = np.exp(log_mass[:, 0]), log_mass[:, 1:] / h
    assert mass.sum() == pytest.approx(1, abs=1e-13)
    return scores.T * mass @ scores


@pytest.mark.parametrize("case", oracles.reference("information"))
def test_reference_values(case):
    found = pml.information(case["h"], case["thickness"], case["release"])
    np.testing.assert_allclose(found, case["information"], atol=5e-5, rtol=0)


@pytest.mark.parametrize(
    ("h", "thickness", "release"),
    [
        ([0.3], [1], 1),
        ([0.2, 0.45, 0.3], [4, 3, 5], 1),
        ([0.2, 0.45, 0.3], [4, 3, 5], 9),
        ([0.5, 0.5], [8, 9], 5),  # Some times are impossible.
        ([0.4999, 0.5], [8, 9], 17),  # Odd and even times differ wildly.
        ([0.01, 0.5], [1, 3], 4),
    ],
)
def test_against_the_stepped_chain(h, thickness, release):
    expected = stepped_information(h, thickness, release, 17_000)
    np.testing.assert_allclose(pml.information(h, thickness, release), expected, rtol=1e-7)


@pytest.mark.parametrize("h", [1e-3, 1e-9, 1e-20])
def test_a_geometric_law_however_long_its_times(h):
    assert pml.information(h, 1).item() == pytest.approx(1 / (h**2 * (1 - h)), rel=1e-9)


def test_the_rule_for_sums_is_short_and_exact():
    nodes, weights = summation_rule(1e12)
    assert nodes.size < 700
    assert (weights > 0).all()
    assert weights @ np.exp(-nodes / 1e10) == pytest.approx(-1 / np.expm1(-1e-10), rel=1e-12)


def test_particles_add_and_draws_stack():
    h, thickness = np.array([[0.2, 0.4], [0.3, 0.1]]), [3, 4]
    total = pml.information(h, thickness, [7, 3, 7])
    np.testing.assert_allclose(total, pml.information(h, thickness, {3: 1, 5: 0, 7: 2}))
    parts = 2 * pml.information(h[1], thickness) + pml.information(h[1], thickness, 3)
    np.testing.assert_allclose(total[1], parts)


def test_standard_errors_invert_the_information():
    one, other = (np.array(case["information"]) for case in oracles.reference("information"))
    expected = np.sqrt(np.diag(np.linalg.inv(20 * one + 50 * other)))
    found = pml.standard_errors([0.2, 0.4], [30, 40], {30: 20, 70: 50})
    np.testing.assert_allclose(found, expected, rtol=2e-4)


def test_a_singular_design_has_infinite_errors_and_no_sample_size():
    # From the wall, two bonds show only h₀ + 2h₁ and h₀h₁, whose Jacobian vanishes at h₀ = 2h₁.
    h, thickness = [0.4, 0.2], [1, 1]
    assert np.isposinf(pml.standard_errors(h, thickness, {2: 1000})).all()
    assert np.isfinite(pml.standard_errors(h, thickness, [1, 2])).all()
    with pytest.raises(ValueError, match=r"h\[0\], h\[1\].*singular"):
        pml.particles_needed(h, thickness, 2, 0.1)
    with pytest.raises(ValueError, match="singular"):
        pml.optimal_design(h, thickness, 10, [2])
    assert 1 in pml.optimal_design(h, thickness, 10)


def test_particles_needed_for_a_geometric_law():
    assert pml.particles_needed(0.3, 1, 1, 0.011) == np.ceil(0.3**2 * 0.7 / 0.011**2)
    assert pml.particles_needed([[0.3], [0.1]], 1, 1, 0.07, relative=True) == np.ceil(0.8 / 0.07**2)


def test_particles_needed_is_the_fewest_that_meet_each_target():
    medium = [0.2, 0.4], [30, 40]
    for target in ([0.01, 0.05], [0.01, np.inf]):
        n = pml.particles_needed(*medium, {30: 1, 70: 3}, target)
        errors = [pml.standard_errors(*medium, {30: k / 4, 70: 3 * k / 4}) for k in (n, n - 1)]
        assert (errors[0] <= target).all()
        assert (errors[1] > target).any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.2, 0.4], [3, 4], 8), "`release` is 8.*in the medium"),
        (([0.2, 0.4], [3, 4], [1, 0]), r"`release\[1\]` is 0"),
        (([0.2, 0.4], [3, 4], 2.5), "whole"),
        (([0.2, 0.4], [3, 4], []), "no release site"),
        (([0.2, 0.4], [3, 4], {3: -1}), "none negative"),
        (([0.2, 0.6], [3, 4], 3), "at most 0.5"),
        (([0.2], [3, 4], 3), "1 layers but"),
        (([1e-200], [3], 3), "too long"),
        (([0.5, 0.5, 1e-4], [1000, 1, 500], 1), "overflows.*0.499"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        pml.information(*arguments)


def test_random_rates_and_bad_targets_are_refused():
    with pytest.raises(TypeError, match="must be numbers"):
        pml.information(pm.Uniform.dist(0.1, 0.4), 3)
    for target in (0, np.nan, [0.1, 0.1, 0.1]):
        with pytest.raises(ValueError, match="standard_error"):
            pml.particles_needed([0.2, 0.4], [3, 4], 7, target)
