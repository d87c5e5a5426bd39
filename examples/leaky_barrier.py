"""A tracer crosses a two-layer liner with seepage and decay, in a run that ends too soon.

Of the simulated particles, some leave before the end and are timed. The rest have decayed or are
still inside, and nobody can tell which. So the times follow the law truncated at the end, and their
number is Binomial. The drift is known from the flow rate; both diffusivities and the decay are not.
"""

import argparse
from pathlib import Path

import numpy as np
import pymc as pm

import pmlayers as pml

LAYERS = ["clay", "sand"]  # From the exit.
THICKNESS = [0.3, 0.7]  # m
DRIFT = 0.04  # m/year, toward the exit
TRUTH = {"D": [0.01, 0.06], "decay": 0.03}  # m²/year, 1/year
SITES, PARTICLES, END = np.array([0.3, 1.0]), 400, 20.0  # m, at each site, years


def simulate() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times that were seen, their release sites, and how many were seen from each site."""
    rng, release = np.random.default_rng(2), np.repeat(SITES, PARTICLES)
    medium = {"thickness": THICKNESS, "release": release, "drift": DRIFT, **TRUTH}
    times = pm.draw(pml.DiffusionExitTime.dist(**medium), random_seed=rng)
    seen = (rng.random(len(release)) < pml.exit_probability(**medium).eval()) & (times <= END)
    return times[seen], release[seen], seen.reshape(len(SITES), -1).sum(axis=1)


def main(figure_path: Path, draws: int) -> None:
    times, release, counts = simulate()
    print(f"Of {PARTICLES} simulated particles at each of {SITES} m, {counts} left in time.")
    with pm.Model(coords={"layer": LAYERS}):
        # The bounds keep a sampler's first wild steps from Péclet numbers in the thousands.
        D = pm.Truncated("D", pm.LogNormal.dist(np.log(0.03), 1), 0.001, 1, dims="layer")
        decay = pm.Truncated("decay", pm.Exponential.dist(scale=0.05), 0, 1)
        medium = {"D": D, "thickness": THICKNESS, "drift": DRIFT, "decay": decay}

        law = pml.DiffusionExitTime.dist(release=release, **medium)
        pm.Truncated("time", law, upper=END, observed=times)
        in_time = pm.math.exp(pm.logcdf(pml.DiffusionExitTime.dist(release=SITES, **medium), END))
        chance = pml.exit_probability(release=SITES, **medium) * in_time
        pm.Binomial("count", PARTICLES, chance, observed=counts)

        idata = pm.sample(draws, tune=draws, chains=2, random_seed=1)
        profile = pml.profile_likelihood()
    print("D in m²/year, decay in 1/year")
    print(pml.compare_posterior(profile, idata).round(4).to_string())

    figure = pml.plot_profile(profile, idata, truth=TRUTH)
    figure.suptitle("A liner with flow and loss, simulated (D in m²/year, decay in 1/year)")
    figure.savefig(figure_path, dpi=110)
    print(f"Saved the figure to {figure_path.resolve()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", nargs="?", type=Path, default=Path("leaky_barrier.png"))
    parser.add_argument("--quick", action="store_true", help="few draws")
    arguments = parser.parse_args()
    main(arguments.figure, 100 if arguments.quick else 1000)
