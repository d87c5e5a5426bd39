"""Answers that share no code or method with the package."""

import json
from pathlib import Path

import mpmath
import numpy as np


def reference(name):
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())


def stepped_law(h, thickness, release, steps):
    """Log-PMF, log-CDF and log-survival at times 1 … steps, by stepping the chain's probabilities.

    Each is a matrix: the value, then its derivatives in log h. Long doubles reach exp(−11,000).
    """
    layer = np.repeat(np.arange(len(h)), thickness)
    bonds = np.asarray(h, np.longdouble)[layer]
    d_bonds = bonds * (layer == np.arange(len(h))[:, None])
    rest = (0.5 - bonds) + (0.5 - np.append(bonds[1:], 0))
    d_rest = -d_bonds - np.pad(d_bonds[:, 1:], [(0, 0), (0, 1)])

    def step(p, bonds, rest):
        moved = rest * p
        moved[..., :-1] += bonds[..., 1:] * p[..., 1:]
        moved[..., 1:] += bonds[..., 1:] * p[..., :-1]
        return moved

    state = np.zeros((1 + len(h), len(layer)), np.longdouble)
    state[0, release - 1] = 1
    mass, survival = np.empty((2, steps, 1 + len(h)), np.longdouble)
    for t in range(steps):
        mass[t] = bonds[0] * state[:, 0]
        mass[t, 1] += mass[t, 0]
        source = step(state[0], d_bonds, d_rest)
        state = step(state, bonds, rest)
        state[1:] += source
        survival[t] = state.sum(axis=1)

    def logs(table):
        with np.errstate(all="ignore"):
            return np.column_stack([np.log(table[:, 0]), table[:, 1:] / table[:, :1]]).astype(float)

    return logs(mass), logs(mass.cumsum(axis=0)), logs(survival)


def one_layer_log_pmf(h, sites, release, time):
    """The sum over the modes of a uniform lattice, which are known in closed form."""
    with mpmath.workdps(120):
        total = mpmath.mpf(0)
        for mode in range(sites):
            angle = (2 * mode + 1) * mpmath.pi / (2 * sites + 1)
            eigenvalue = 1 - 4 * mpmath.mpf(h) * mpmath.sin(angle / 2) ** 2
            total += mpmath.sin(angle) * mpmath.sin(release * angle) * eigenvalue ** (time - 1)
        return float(mpmath.log(4 * h * total / (2 * sites + 1)))


def simple_walk_log_pmf(sites, release, time):
    """At h = 0.5, by images: the ballot formula, reflected in the wall at sites + 1/2."""

    def ballot(distance):
        if distance > time or (time - distance) % 2:
            return 0
        return (
            mpmath.binomial(time, (time - distance) // 2) * distance / time / mpmath.mpf(2) ** time
        )

    with mpmath.workdps(60):
        period, total = 2 * sites + 1, 0
        for n in range(min(time // period + 1, 400)):
            total += (-1) ** n * (ballot(n * period + release) + ballot((n + 1) * period - release))
        return float(mpmath.log(total))


def random_medium(rng, max_layers, max_thickness):
    """Rates, thicknesses and a release site, leaning to the awkward corners of the range."""
    layers = int(np.exp(rng.uniform(0, np.log(max_layers + 1))))
    corners = [0.5, 0.5, 0.5, 1e-4, 0.25, 0.5 - 10 ** rng.uniform(-15, -2)]
    h = np.exp(rng.uniform(np.log(1e-4), np.log(0.5), layers))
    h = np.where(rng.random(layers) < rng.choice([0, 0.5, 1]), rng.choice(corners, layers), h)
    thickness = np.exp(rng.uniform(0, np.log(max_thickness + 1), layers)).astype(int)
    sites = thickness.sum()
    releases = [1, sites, thickness[0], rng.integers(1, sites + 1), sites ** rng.random()]
    return h, thickness, int(rng.choice(releases))


def continuum_transform(s, D, thickness, release, drift, decay):
    """E[exp(−sT); exit], by shooting from the wall in as many digits as are in force."""
    u, flux, top = mpmath.mpf(1), 0, mpmath.fsum(thickness)
    at_release = u
    for d, length, v, k in reversed(list(zip(D, thickness, drift, decay, strict=True))):
        a = mpmath.mpf(v) / d / 2
        theta = mpmath.sqrt(a * a + (s + k) / d)
        slope = flux / d + a * u

        def shoot(y, u=u, a=a, theta=theta, slope=slope):
            cosh, sinh = mpmath.cosh(theta * y), mpmath.sinh(theta * y)
            value = u * cosh + slope * sinh / theta
            return value * mpmath.exp(-a * y), (
                u * theta * sinh + slope * cosh - a * value
            ) * mpmath.exp(-a * y)

        if top - length < release <= top:
            at_release = shoot(top - release)[0]
        u, gradient = shoot(mpmath.mpf(length))
        flux, top = d * gradient, top - length
    return at_release / u


def continuum_law(time, *medium, nodes=120):
    """Log-density, log-CDF and log-survival given exit, by Abate and Valkó's fixed Talbot rule.

    The absolute error is about 10^(−0.6 · nodes).
    """
    with mpmath.workdps(nodes + 50):
        chance = continuum_transform(mpmath.mpf(10) ** -(nodes + 20) / time, *medium)
        radius, density, cdf = mpmath.mpf(2 * nodes) / 5 / time, 0, 0
        for n in range(nodes):
            angle = n * mpmath.pi / nodes
            cot = angle * mpmath.cot(angle) if n else 1
            s = radius * mpmath.mpc(cot, angle)
            weight = mpmath.mpc(1, angle + (cot - 1) * cot / angle) if n else 0.5
            term = weight * mpmath.exp(s * time) * continuum_transform(s, *medium) / chance
            density, cdf = (
                density + term.real * radius / nodes,
                cdf + (term / s).real * radius / nodes,
            )
        return [float(mpmath.log(abs(x))) for x in (density, cdf, 1 - cdf)]


def random_continuum(rng, max_layers=5):
    """D, thickness, release, drift and decay across the promised range, in arbitrary units."""
    layers = rng.integers(1, max_layers + 1)
    D = 10 ** rng.uniform(-14, 0) * 10 ** (4 * rng.choice([0, 1, *rng.random(3)], layers))
    thickness = 10 ** rng.uniform(-6, 2) * 10 ** rng.uniform(-2, 0, layers)
    total = thickness.sum()
    release = rng.choice(
        [total, thickness[0], total * rng.random(), total * 10 ** rng.uniform(-4, 0)]
    )
    share = rng.dirichlet(np.ones(layers)) * (rng.random(layers) < rng.choice([0, 0.6, 1, 1]))
    peclet = share * rng.choice([100, 100, -20], layers) * rng.choice([1, rng.random() ** 2])
    decay = (
        D
        / thickness**2
        * 10 ** rng.uniform(-3, 3, layers)
        * (rng.random(layers) < rng.choice([0, 0.5]))
    )
    return D, thickness, release, peclet * D / thickness, decay
