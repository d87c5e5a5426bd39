"""Where should 1,500 particles be released to measure three layers' rates?

Designs are compared twice: by the standard errors that the Fisher information predicts, and by the
errors of fits to simulated experiments. The equal split is that of Simpson et al. (2021).
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import pmlayers as pml

H, THICKNESS, PARTICLES, SITES = [0.2, 0.3, 0.4], [30, 30, 40], 1500, range(1, 101)


def main(figure_path, replicates):
    prior_draws = np.random.default_rng(1).uniform(0.05, 0.5, (200, 3))
    designs = {
        "wall alone": {100: PARTICLES},
        "equal split": dict.fromkeys([30, 60, 100], PARTICLES // 3),
        "D-optimal": pml.optimal_design(H, THICKNESS, PARTICLES, SITES),
        "A-optimal": pml.optimal_design(H, THICKNESS, PARTICLES, SITES, criterion="A"),
        "D-optimal, prior": pml.optimal_design(prior_draws, THICKNESS, PARTICLES),
    }
    tables = {}
    for name, design in designs.items():
        needed = pml.particles_needed(H, THICKNESS, design, 0.1, relative=True)
        print(f"{name}: {design}. Errors of 10% need {needed:,} particles.")
        table = pml.coverage(H, THICKNESS, design, replicates=replicates, random_seed=1)
        table["predicted"] = pml.standard_errors(H, THICKNESS, design)
        tables[name] = table[["predicted", "rmse", "width", "one_sided", "coverage", "failed"]]
    results = pd.concat(tables)
    print(f"\n{results.round(4).to_string()}")
    draw(results).savefig(figure_path, dpi=100)
    print(f"\nSaved the figure to {figure_path.resolve()}")


def draw(results):
    figure, axes = plt.subplots(
        1, 3, figsize=(9, 3), sharex=True, sharey=True, layout="constrained"
    )
    for ax, (rate, rows) in zip(axes, results.groupby(level=1), strict=True):
        names = rows.index.get_level_values(0)
        ax.plot(
            rows.rmse,
            names,
            "o",
            color="#56B4E9",
            markersize=10,
            label="root-mean-square error in simulation",
        )
        ax.plot(rows.predicted, names, "k+", label="predicted standard error, with no bounds")
        ax.set(xlabel=f"error in {rate}", xscale="log")
        ax.grid(color="0.9")
    ax.invert_yaxis()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", nargs="?", type=Path, default=Path("choose_design.png"))
    parser.add_argument("--quick", action="store_true", help="4 replicates, not 300")
    arguments = parser.parse_args()
    main(arguments.figure, 4 if arguments.quick else 300)
