"""What one probe under heated skin can tell of the layers above it.

The surface is held at 50 °C from time 0, and a probe at the insulated base is read once a second.
For layers of equal heat capacity, its normalised temperature is the CDF of DiffusionExitTime, with
the surface as the exit and the probe as the release. The readings here are simulated.

The curve fixes the mean delay, Σ (depth behind a layer's middle) · thickness / D. It says little
of either diffusivity alone, since a slower skin and a faster fat give nearly the same curve.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm

import pmlayers as pml

LAYERS = ["skin", "fat"]
THICKNESS = [1.5, 4.0]  # mm, from the surface
TRUE_D = [0.09, 0.03]  # mm²/s
BODY, SURFACE, NOISE = 34.0, 50.0, 0.5  # °C
SECONDS = np.arange(241.0)
SHOWN = ["D", "mean delay"]


def temperature(D, seconds):
    arrived = pm.math.exp(pm.logcdf(pml.DiffusionExitTime.dist(D, THICKNESS), seconds))
    return BODY + (SURFACE - BODY) * arrived


def main(figure_path: Path, draws: int) -> None:
    true_curve = temperature(TRUE_D, SECONDS).eval()
    readings = true_curve + np.random.default_rng(1).normal(0, NOISE, len(SECONDS))
    with pm.Model(coords={"layer": LAYERS}):
        D = pm.Truncated("D", pm.LogNormal.dist(np.log(0.06), 0.7), 0.01, 1, dims="layer")
        noise = pm.HalfNormal("noise", 1)
        pm.Deterministic("mean delay", pml.moments(D, THICKNESS, order=1)[0])
        pm.Normal("reading", temperature(D, SECONDS), noise, observed=readings)
        idata = pm.sample(draws, tune=draws, chains=2, target_accept=0.95, random_seed=1)
        profile = pml.profile_likelihood(SHOWN, pairs=[("D[skin]", "D[fat]")])
    print("D in mm²/s, mean delay in s")
    print(pml.compare_posterior(profile, idata, var_names=SHOWN).round(4).to_string())

    truth = {"D": TRUE_D, "mean delay": pml.moments(TRUE_D, THICKNESS, order=1).eval()[0]}
    figure = plt.figure(figsize=(11, 7.5), layout="constrained")
    figure.suptitle("Heated skin, simulated readings (D in mm²/s, delay in s)")
    top, bottom = figure.subfigures(2)
    curve, ridge = top.subplots(1, 2)
    fitted = temperature(profile.summary().mle[:2], SECONDS).eval()
    curve.plot(SECONDS, readings, ".", color="0.6", label="simulated readings")
    curve.plot(SECONDS, fitted, color="black", label="best fit")
    curve.set(xlabel="time (s)", ylabel="temperature at the base (°C)")
    curve.legend(frameon=False)
    pml.plot_profile_pairs(profile, idata, truth=truth, axes=ridge)
    pml.plot_profile(profile, idata, var_names=SHOWN, truth=truth, axes=bottom.subplots(1, 3))
    figure.savefig(figure_path, dpi=110)
    print(f"Saved the figure to {figure_path.resolve()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", nargs="?", type=Path, default=Path("skin_temperature.png"))
    parser.add_argument("--quick", action="store_true", help="few draws")
    arguments = parser.parse_args()
    main(arguments.figure, 100 if arguments.quick else 500)
