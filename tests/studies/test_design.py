from itertools import combinations_with_replacement

import numpy as np
import pytest

import pmlayers as pml

THICKNESS, SITES = [3, 3, 4], [1, 3, 6, 8, 10]
DRAWS = np.random.default_rng(0).uniform(0.05, 0.5, (5, 3))


@pytest.mark.parametrize("h", [DRAWS[0], DRAWS], ids=["guess", "draws"])
@pytest.mark.parametrize(("criterion", "relative"), [("D", False), ("A", False), ("A", True)])
@pytest.mark.parametrize("particles", [1, 2, 11])
def test_no_other_split_is_better(h, criterion, relative, particles):
    one = {site: pml.information(h, THICKNESS, site) for site in SITES}

    def loss(release):
        total = sum(one[site] for site in release)
        if criterion == "D":
            return -np.log(np.linalg.det(total)).mean()
        return (np.linalg.inv(total).diagonal(0, -2, -1) / (h**2 if relative else 1)).sum()

    best = min(combinations_with_replacement(SITES, particles), key=loss)
    found = pml.optimal_design(
        h, THICKNESS, particles, SITES, criterion=criterion, relative=relative
    )
    assert found == {site: best.count(site) for site in best}


def test_a_large_design_meets_the_equivalence_theorem():
    h, thickness, particles = [0.2, 0.3, 0.2, 0.4], [10, 5, 15, 10], 10**7
    design = pml.optimal_design(h, thickness, particles, range(1, 41))
    assert sum(design.values()) == particles
    covariance = np.linalg.inv(pml.information(h, thickness, design) / particles)
    gains = [np.trace(covariance @ pml.information(h, thickness, site)) for site in range(1, 41)]
    assert max(gains) == pytest.approx(len(h), rel=1e-4)


def test_in_simulation_the_design_beats_the_wall_and_has_the_predicted_errors():
    medium = [0.1, 0.2], [6, 8]
    design = pml.optimal_design(*medium, 600)
    chosen, wall = (
        pml.coverage(*medium, release, replicates=60, random_seed=1, progressbar=False)
        for release in (design, {14: 600})
    )
    assert (chosen.rmse < 0.75 * wall.rmse).all()
    # Three standard errors of a standard deviation from 60 runs.
    np.testing.assert_allclose(chosen.rmse, pml.standard_errors(*medium, design), rtol=0.27)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"particles": 0}, "particles must be a whole number"),
        ({"particles": 2.5}, "particles must be a whole number"),
        ({"sites": [3, 11]}, r"`sites\[1\]` is 11.*in the medium"),
        ({"sites": []}, "no release site"),
        ({"criterion": "E"}, "'D', 'A'"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        pml.optimal_design(DRAWS[0], THICKNESS, **{"particles": 10} | change)
