"""The generating function F(s) = E[exp(−sT)] and its gradient, in time linear in the layers.

With σ = eˢ − 1, a run of ℓ bonds of rate h has cosh θ = 1 + σ/2h and impedance Z = h sinh θ. It
maps the admittance Y = J/u on its wall side to (Y + c)/(1 + bY) on its exit side, where
b = tanh(ℓθ)/Z and c = Z tanh(ℓθ), and u at its wall side is sech(ℓθ)/(1 + bY) times u at its exit
side. F is the product of those ratios between the release site and the exit. Y = σ/2 at the wall.

The mirrored ladder gives E[(−1)^(T − release) exp(−sT)]. A rest then counts negatively, which
adds 2 − 4h to σ in each layer and 1 to Y at the wall.
"""

import math
from typing import Any

from .._elementary import either_root, exp_and_expm1, expm1, log1p, modulus, reciprocal, scaled
from .._jit import inline, routine
from .._records import POINTS
from ..inversion import MIRRORED, Workspace, renormalise
from ._state import Ladder

# Below this rate e^θ could overflow. It is then σ/h to all digits, so h is a plain factor.
_TINY_RATE = 1e-60


@inline
def impedance_at(sigma: complex, h: float) -> complex:
    """Z, on the branch where waves decay: Re θ ≥ 0."""
    root = either_root(sigma * complex(sigma.real + 4 * h, sigma.imag))
    return scaled(root, -0.5 if root.real * (sigma.real + 2 * h) < -root.imag * sigma.imag else 0.5)


@routine
def evaluate_layers(work: Workspace, ladder: Ladder, side: int) -> None:
    """Evaluate every layer at the points `work.grids[side].s`. All release sites share this."""
    grid = work.grids[side]
    for j in range(POINTS):
        grid.sigma[j] = expm1(grid.s[j])
    for layer, h in enumerate(ladder.h):
        segment, shift = ladder.segments[layer], side * (2 - 4 * h)
        for j in range(POINTS):
            segment.impedance[j] = impedance_at(grid.sigma[j] + shift, h)
        scale, log_rest = 1 / max(h, _TINY_RATE), math.log(max(_TINY_RATE / h, 1.0))
        for j in range(POINTS):
            half_sigma = scaled(grid.sigma[j] + shift, 0.5)
            segment.theta[j] = log1p(scaled(half_sigma + segment.impedance[j], scale)) + log_rest
        segment.layer, segment.bonds = layer, ladder.thickness[layer]
        _evaluate_segment(work, ladder, side, segment)


@routine
def _evaluate_segment(work: Workspace, ladder: Ladder, side: int, segment: Any) -> None:
    grid, h, bonds = work.grids[side], ladder.h[segment.layer], segment.bonds
    for j in range(POINTS):
        segment.b[j], segment.c[j] = exp_and_expm1(scaled(segment.theta[j], -bonds))
    for j in range(POINTS):
        wave, wave_m1 = segment.b[j], segment.c[j]
        half_gain = reciprocal(wave * wave + 1)
        tanh, half_sech = -wave_m1 * (wave + 1) * half_gain, wave * half_gain
        segment.gain[j] = scaled(half_gain, 2.0)  # sech(ℓθ) without its exponential.
        segment.sech_squared[j] = scaled(half_sech * half_sech, 4.0)
        segment.one_minus_sech[j] = wave_m1 * wave_m1 * half_gain
        segment.c[j] = tanh
    shift, d_sigma = side * (2 - 4 * h), side * -4 * h
    for j in range(POINTS):
        sigma, impedance, tanh = grid.sigma[j] + shift, segment.impedance[j], segment.c[j]
        inverse = reciprocal(impedance)
        d_phase = scaled((d_sigma - sigma) * inverse, 0.5 * bonds)
        d_impedance = (scaled(sigma, 0.5 * h + 0.25 * d_sigma) + 0.5 * h * d_sigma) * inverse
        d_tanh, b = d_phase * segment.sech_squared[j], tanh * inverse
        segment.b[j], segment.d_b[j] = b, (d_tanh - b * d_impedance) * inverse
        segment.c[j], segment.d_c[j] = tanh * impedance, d_tanh * impedance + tanh * d_impedance
        segment.d_log_sech[j] = -d_phase * tanh
    # Near h = 0.5 the mirror's θ is small though its slope is not, and the two terms of d_b cancel.
    for j in range(POINTS if side == MIRRORED else 0):
        theta, impedance = segment.theta[j], segment.impedance[j]
        if bonds * modulus(theta) < 0.5:
            whole, single = _coth_excess(scaled(theta, bonds)), _coth_excess(theta)
            bracket = (whole - single) * reciprocal(1 + whole) - segment.b[j] * segment.c[j]
            d_phase = (d_sigma - shift - grid.sigma[j]) * reciprocal(impedance) * (0.5 * bonds)
            segment.d_b[j] = d_phase * bracket * reciprocal(impedance) - segment.b[j]


@routine
def _coth_excess(x: complex) -> complex:
    """x coth x − 1 by Lambert's continued fraction, to rounding for |x| < 0.5."""
    tail = 0j
    for odd in range(17, 1, -2):
        tail = x * x * reciprocal(odd + tail)
    return tail


@inline
def evaluate_transform(
    work: Workspace, ladder: Ladder, side: int, release: float, gradient: bool
) -> None:
    """Fill `transform` for one release site, and on request `d_log_transform`."""
    inner, cut = _cut_at(work, ladder, side, release)
    segments, grid, transform = ladder.segments, work.grids[side], work.fixed[0].transform
    count = len(ladder.h) + cut
    for j in range(POINTS):
        transform.admittance[j] = scaled(grid.sigma[j], 0.5) + side
        transform.amplitude[j], transform.exponent[j], transform.complement[j] = 1 + 0j, 0j, 0j
    for n in range(count - 1, -1, -1):
        segment = segments[_slot(n, inner, cut, len(ladder.h))]
        _pass_admittance(segment, transform)
        if n < inner:
            _pass_amplitude(segment, transform)
            if n % 8 == 7:  # An interface can cost a factor of 1e10.
                renormalise(transform)
    if not gradient:
        return
    for j in range(POINTS):
        transform.adjoint[j] = 0j
    for row in work.d_log_transform:
        for j in range(POINTS):
            row[j] = 0j
    for n in range(count):
        segment = segments[_slot(n, inner, cut, len(ladder.h))]
        _pull_back(segment, transform, work.d_log_transform[segment.layer], 1.0 * (n < inner))


@inline
def _cut_at(work: Workspace, ladder: Ladder, side: int, release: float) -> tuple[int, bool]:
    """Count the segments between exit and release, cutting a layer in two if need be."""
    layer, layers = 0, len(ladder.h)
    while release > ladder.thickness[layer]:
        release -= ladder.thickness[layer]
        layer += 1
    whole = ladder.segments[layer]
    if release < whole.bonds:
        for slot in range(layers, layers + 2):
            part = ladder.segments[slot]
            part.layer, part.bonds = layer, release if slot == layers else whole.bonds - release
            for j in range(POINTS):
                part.theta[j], part.impedance[j] = whole.theta[j], whole.impedance[j]
            _evaluate_segment(work, ladder, side, part)
    return layer + 1, release < whole.bonds


@inline
def _slot(n: int, inner: int, cut: bool, layers: int) -> int:
    """Where the nth segment from the exit is kept."""
    if not cut or n < inner - 1:
        return n
    return n - 1 if n > inner else layers + n - (inner - 1)


@routine
def _pass_admittance(segment: Any, transform: Any) -> None:
    for j in range(POINTS):
        load = transform.admittance[j]
        damping = reciprocal(segment.b[j] * load + 1)
        segment.load[j], segment.damping[j] = load, damping
        transform.admittance[j] = (load + segment.c[j]) * damping


@routine
def _pass_amplitude(segment: Any, transform: Any) -> None:
    bonds = segment.bonds
    for j in range(POINTS):
        damping = segment.damping[j]
        loss = (segment.one_minus_sech[j] + segment.b[j] * segment.load[j]) * damping
        transform.complement[j] += (1 - transform.complement[j]) * loss
        transform.amplitude[j] *= segment.gain[j] * damping
        transform.exponent[j] -= scaled(segment.theta[j], bonds)


@routine
def _pull_back(segment: Any, transform: Any, d_log: Any, inner: float) -> None:
    """One step of the reverse sweep. `adjoint` is ∂ log F / ∂Y on the segment's exit side."""
    for j in range(POINTS):
        load, damping = segment.load[j], segment.damping[j]
        adjoint = transform.adjoint[j] * damping
        d_log_damping = -segment.d_b[j] * load * damping
        through_admittance = adjoint * (segment.d_c[j] + (load + segment.c[j]) * d_log_damping)
        d_log[j] += through_admittance + scaled(segment.d_log_sech[j] + d_log_damping, inner)
        adjoint = adjoint * segment.sech_squared[j] - scaled(segment.b[j], inner)
        transform.adjoint[j] = adjoint * damping
