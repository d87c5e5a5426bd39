"""Do 95% intervals hold the truth 95% of the time? Simulate the experiment and count.

Each likelihood is tried with the χ² cutoff, and then, on new simulated data, with the cutoffs that
the first run calibrated.
"""

import argparse
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pmlayers as pml

LOOKS = {
    "χ² cutoff": {"color": "#D55E00", "fmt": "s"},
    "calibrated cutoff": {"color": "#0072B2", "fmt": "o"},
}


def main(figure_path, replicates, n_jobs):
    figure, axes = plt.subplots(1, 2, figsize=(7, 3.4), sharey=True, layout="constrained")
    for ax, likelihood in zip(axes, ["exact", "Gamma"], strict=True):
        study = partial(
            pml.coverage, [0.2, 0.4], [30, 40], {70: 100}, likelihood, replicates, n_jobs=n_jobs
        )
        first = study(random_seed=1)
        tables = first, study(random_seed=2, cutoff=first.cutoff)
        for shift, (label, look), table in zip([-0.1, 0.1], LOOKS.items(), tables, strict=True):
            print(f"{likelihood} likelihood, {label}\n{table.round(3).to_string()}\n")
            error = 2 * table.coverage_mcse
            ax.errorbar(np.arange(2) + shift, table.coverage, error, label=label, **look)
        ax.axhline(0.95, color="0.3", linestyle=":", label="95%")
        ax.set(title=f"{likelihood} likelihood", xlim=(-0.5, 1.5))
        ax.set_xticks([0, 1], first.index)
    axes[0].set_ylabel("coverage ± 2 Monte Carlo errors")
    axes[0].legend(loc="lower center")
    figure.savefig(figure_path, dpi=110)
    print(f"Saved the figure to {figure_path.resolve()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", nargs="?", type=Path, default=Path("check_coverage.png"))
    parser.add_argument("--n-jobs", type=int, default=1, help="workers, or -1 for all cores")
    parser.add_argument("--quick", action="store_true", help="20 replicates, not 1,000")
    arguments = parser.parse_args()
    main(arguments.figure, 20 if arguments.quick else 1000, arguments.n_jobs)
