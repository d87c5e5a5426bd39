"""Figures 2 to 6 and S1 to S5 of Simpson et al. (2021), arXiv:2011.03638, computed afresh.

All data are simulated. Those of Figures 4 to 6 and S2 ship with pmlayers and are the paper's own.
The rest are drawn here from the exact law, with fixed seeds. The estimates are printed beside the
paper's, which are in paper_printed.csv.
"""

import argparse
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
from pytensor.compile import Mode

import pmlayers as pml

LAWS = {"exact": pml.ExitTime, "Gamma": pml.GammaExitTime}
TWO, THREE = ([0.2, 0.4], [30, 40]), ([0.2, 0.3, 0.4], [30, 30, 40])
FOUR = [0.2, 0.3, 0.2, 0.4], [25, 25, 25, 25]
SHIPPED, FRESH = "the paper's simulated data", "newly simulated data"
# Each model is fitted once, so it is quicker to call the kernels from Python than to compile it.
MODE = Mode("py", "fast_run")


def simulated(h, thickness, sites, each, seed):
    release = np.repeat(sites, each)
    times = pm.draw(pml.ExitTime.dist(h, thickness, release), random_seed=seed, mode=MODE)
    return pd.DataFrame({"release": release, "time": times})


def new_figure(rows, columns):
    size = 3.6 * columns, 2.9 * rows + 0.7
    return plt.subplots(rows, columns, figsize=size, layout="constrained")


def gather_legends(figure, columns=3):
    """Move the panels' legends into one under the figure."""
    entries = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        if legend := ax.get_legend():
            legend.remove()
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
    )
    return figure


class Paper:
    """A method per figure, each giving the figure and the source of its data."""

    def __init__(self, quick):
        self.quick, self.estimates = quick, {}
        self.particles = 500 if quick else 10_000

    def fit(self, data, thickness, name=None, **options):
        """The profiles under both likelihoods. With a `name`, they go into the table."""
        profiles = {}
        for label, law in LAWS.items():
            with pm.Model():
                h = pm.Uniform("h", 0.05, 0.5, shape=len(thickness))
                law("time", h, thickness, data.release, observed=data.time)
                profiles[label] = pml.profile_likelihood(
                    n_starts=1 if self.quick else 10,
                    progressbar=False,
                    compile_kwargs={"mode": MODE},
                    **options,
                )
            if name:
                self.estimates[name, label] = profiles[label].summary()
        return profiles

    def row(self, axes, name, data, thickness, h=None, **options):
        """The sketch of an experiment, then its profiles."""
        profiles = self.fit(data, thickness, name, **options)
        pml.plot_layers(thickness, data.release, h=h, axes=axes[0])
        pml.plot_profile(profiles, truth=h and {"h": h}, log=True, axes=axes[1:])
        return profiles

    def one_row(self, name, data, thickness, h=None):
        figure, axes = new_figure(1, len(thickness) + 1)
        self.row(axes, name, data, thickness, h)
        return gather_legends(figure)

    def figure_2(self):
        data = simulated(*THREE, 100, self.particles, seed=2)
        mean, second = pml.moments(*THREE).eval(mode=MODE)
        scale = second / mean - mean
        print(f"  Gamma shape {mean / scale:.3f} and scale {scale:.0f} (printed: 1.40 and 1.45e4)")
        laws = {label: law.dist(*THREE) for label, law in LAWS.items()}
        return pml.plot_exit_times(data.time, laws, release=100), FRESH

    def figure_3(self):
        figure, axes = new_figure(3, 2)
        for row, (h, thickness) in zip(axes, [([0.2, 0.4], [30, 70]), THREE, FOUR], strict=True):
            data = simulated(h, thickness, range(10, 101, 10), 10 * self.particles, seed=len(h))

            def theory(x, h=h, thickness=thickness):
                return pml.moments(h, thickness, x)

            pml.plot_moments(theory, thickness, data.time, data.release, axes=row)
            for ax in row:
                ax.set_title(f"h = {h}", fontsize="medium")
        return gather_legends(figure), FRESH

    def figure_4(self):
        figure, axes = new_figure(3, 3)
        for row, name in zip(axes, ["4bc", "4ef", "4hi"], strict=True):
            self.row(row, name, pml.load_data(f"fig{name}"), TWO[1], TWO[0])
        return gather_legends(figure), SHIPPED

    def figure_5(self):
        figure = plt.figure(figsize=(11, 11.5), layout="constrained")
        top, *lower = figure.subfigures(3, height_ratios=[1.75, 1, 1])
        panels = top.subplot_mosaic("aaa;bcd", height_ratios=[1, 2])
        h, thickness = THREE
        options = {"pairs": True, "pair_grid": 6 if self.quick else None}
        data = pml.load_data("fig5")
        profiles = self.row(list(panels.values()), "5", data, thickness, h, **options)
        gather_legends(top)
        for part, (label, profile) in zip(lower, profiles.items(), strict=True):
            axes = part.subplots(1, 3)
            pml.plot_profile_pairs(profile, truth={"h": h}, axes=axes)
            axes[1].set_title(f"{label} likelihood")
            gather_legends(part)
        return figure, SHIPPED

    def figure_6(self):
        figure = plt.figure(figsize=(10.8, 7), layout="constrained")
        top, bottom = figure.subfigures(2)
        profiles = self.row(top.subplots(1, 3), "6", pml.load_data("fig5"), [30, 70])
        fitted = profiles["exact"].summary().mle
        laws = {
            "three layers, true rates": lambda site: pml.ExitTime.dist(*THREE, site),
            "two layers, fitted rates": lambda site: pml.ExitTime.dist(fitted, [30, 70], site),
        }
        data = simulated(*THREE, [50, 100], self.particles, seed=6)
        pml.plot_exit_times(data.time, laws, release=data.release, axes=bottom.subplots(1, 2))
        gather_legends(top, 5)
        gather_legends(bottom)
        return figure, f"{SHIPPED} (profiles) and {FRESH} (histograms)"

    def figure_S1(self):
        (h, thickness), (figure, axes) = TWO, new_figure(2, 2)
        runs = [
            self.fit(simulated(h, thickness, 70, 100, seed=100 + k), thickness, grid=self.grid())
            for k in range(2 if self.quick else 20)
        ]
        for row, label in zip(axes, LAWS, strict=True):
            for k, ax in enumerate(row):
                overlay(ax, [run[label] for run in runs], label, f"h[{k}]", h[k])
            replicates = 10 if self.quick else 1000
            table = pml.coverage(
                h, thickness, {70: 100}, label, replicates, random_seed=1, progressbar=False
            )
            shares = [f"{r.coverage:.1%} ± {r.coverage_mcse:.1%}" for r in table.itertuples()]
            print(f"  {label} coverage in {replicates} runs: {', '.join(shares)}", flush=True)
        return gather_legends(figure, 4), FRESH

    def grid(self):
        return 12 if self.quick else 60

    def figure_S2(self):
        return self.one_row("S2", pml.load_data("figS2"), [30, 70]), SHIPPED

    def figure_S3(self):
        return self.one_row("S3", simulated([0.25], [70], 70, 100, seed=3), [70], [0.25]), FRESH

    def figure_S4(self):
        figure = plt.figure(figsize=(13, 5.4), layout="constrained")
        panels = figure.subplot_mosaic("aaaa;bcde", height_ratios=[1, 2])
        self.row(list(panels.values()), "S4", four_layer_data(), FOUR[1], FOUR[0])
        return gather_legends(figure, 6), FRESH

    def figure_S5(self):
        return self.one_row("S5", four_layer_data(), [25, 75]), FRESH

    def table(self):
        """Our estimates beside the printed ones."""
        keys = ["figure", "likelihood", "rate"]
        ours = pd.concat(self.estimates, names=keys)[["mle", "lower", "upper", "verdict"]]
        path = Path(__file__).with_name("paper_printed.csv")
        printed = pd.read_csv(path, comment="#", dtype={"figure": str}).set_index(keys)
        table = ours.join(printed.add_prefix("printed_"))
        fresh = table.index.get_level_values("figure").isin(["S3", "S4", "S5"])
        return table.assign(data=np.where(fresh, "new", "same"))


def four_layer_data():
    return simulated(*FOUR, [25, 50, 75, 100], 500, seed=4)


def overlay(ax, profiles, label, rate, truth):
    """Many profiles of one rate, those that miss the truth dashed."""
    hits = 0
    for profile in profiles:
        curve, pieces = profile.curve(rate), profile.pieces().loc[[rate]]
        holds = bool(((pieces.lower <= truth) & (truth <= pieces.upper)).any())
        colour, dashes = ("#0072B2", "-") if holds else ("#D55E00", "--")
        ax.plot(curve["value"], -curve["deviance"] / 2, dashes, color=colour, linewidth=0.9)
        hits += holds
    ax.plot([], "-", color="#0072B2", label="holds the truth")
    ax.plot([], "--", color="#D55E00", label="misses it")
    ax.axvline(truth, color="black", linewidth=1, label="true value")
    cutoff = float(profile.dataset["cutoff"].sel(quantity=rate))
    ax.axhline(-cutoff / 2, color="0.3", linestyle=":", label="95% cutoff")
    ax.set(xlabel=rate, ylabel="log relative likelihood", xlim=(0.05, 0.5), ylim=(-5, 0.2))
    ax.set_title(f"{label}: {hits} of {len(profiles)} hold the truth", fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)


FIGURES = ["2", "3", "4", "5", "6", "S1", "S2", "S3", "S4", "S5"]


def main(folder, names, quick):
    folder.mkdir(parents=True, exist_ok=True)
    paper = Paper(quick)
    for number, name in enumerate(names, start=1):
        print(f"[{number}/{len(names)}] Figure {name}", flush=True)
        began, path = time.perf_counter(), folder / f"figure_{name}.png"
        figure, source = getattr(paper, f"figure_{name}")()
        figure.savefig(path, dpi=50 if quick else 100)
        plt.close(figure)
        print(
            f"  {path.resolve()}, from {source}, in {time.perf_counter() - began:.0f} s", flush=True
        )
    if paper.estimates:
        table = paper.table()
        table.to_csv(folder / "estimates.csv")
        print(f"\n{table.to_string(float_format='{:.4f}'.format, na_rep='')}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("paper_figures"))
    parser.add_argument("--figures", nargs="+", type=str.upper, choices=FIGURES, default=FIGURES)
    parser.add_argument("--quick", action="store_true", help="fewer particles, starts and runs")
    arguments = parser.parse_args()
    main(arguments.folder, list(dict.fromkeys(arguments.figures)), arguments.quick)
