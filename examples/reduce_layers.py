"""Which layers can the data not tell apart, and what is the rate of the layer that they make?

The data are simulated: Figure 5 of Simpson et al. (2021). The outer two layers are first merged
by force, and then only summarised by their homogenised rate, with the full model kept.
"""

import argparse
from pathlib import Path

import pymc as pm

import pmlayers as pml

THICKNESS, MERGED, TRUTH = [30, 30, 40], [30, 70], [0.2, 0.3, 0.4]


def main(figure_path, quick):
    data = pml.load_data("fig5")
    table = pml.reduce_layers(data.time, THICKNESS, data.release)
    print(table.loc[:, "layers":"selected"].round(4).to_string(), end="\n\n")
    print(table.filter(regex="mle|verdict").round(4).to_string())

    with pm.Model():
        h = pm.Uniform("h", 0.05, 0.5, shape=3)
        pm.Deterministic("H", pml.homogenize(h, THICKNESS, MERGED))
        pml.ExitTime("time", h, THICKNESS, data.release, observed=data.time)
        profile = pml.profile_likelihood("H")
        idata = pm.sample(200 if quick else 1000, tune=200 if quick else 1000, random_seed=1)
    print(pml.compare_posterior(profile, idata).round(4).to_string())

    truth = {"H": pml.homogenize(TRUTH, THICKNESS, MERGED).eval()}
    pml.plot_profile(profile, idata, truth=truth).savefig(figure_path, dpi=110)
    print(f"\nSaved the figure to {figure_path.resolve()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", nargs="?", type=Path, default=Path("reduce_layers.png"))
    parser.add_argument("--quick", action="store_true", help="take fewer draws")
    arguments = parser.parse_args()
    main(arguments.figure, arguments.quick)
