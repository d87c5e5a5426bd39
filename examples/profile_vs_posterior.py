"""Can exit times tell each layer's hopping rate? Profile likelihood beside the posterior.

The data are simulated: Figure 5 of Simpson et al. (2021), with 50 particles released at each of
three sites. They are fitted with the exact likelihood and with the Gamma approximation.
"""

import argparse
from pathlib import Path

import pymc as pm

import pmlayers as pml

LIKELIHOODS = {"exact": pml.ExitTime, "Gamma": pml.GammaExitTime}


def main(figure_path: Path, draws: int) -> None:
    data = pml.load_data("fig5")
    profiles, posteriors = {}, {}
    for label, likelihood in LIKELIHOODS.items():
        with pm.Model(coords={"layer": ["fat", "dermis", "epidermis"]}):
            h = pm.Uniform("h", 0.05, 0.5, dims="layer")
            likelihood("t", h=h, thickness=[30, 30, 40], release=data.release, observed=data.time)
            posteriors[label] = pm.sample(draws, tune=draws, random_seed=1)
            profiles[label] = pml.profile_likelihood()

    for label, profile in profiles.items():
        table = pml.compare_posterior(profile, posteriors[label])
        print(f"\n{label} likelihood\n{table.to_string(float_format='{:.4f}'.format)}")

    figure = pml.plot_profile(profiles, posteriors, truth={"h": [0.2, 0.3, 0.4]})
    figure.savefig(figure_path, dpi=130)
    print(f"\nSaved the figure to {figure_path.resolve()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", nargs="?", type=Path, default=Path("profile_vs_posterior.png"))
    parser.add_argument("--quick", action="store_true", help="few draws")
    arguments = parser.parse_args()
    main(arguments.figure, 100 if arguments.quick else 1000)
