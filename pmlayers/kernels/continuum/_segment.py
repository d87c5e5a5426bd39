"""How one uniform stretch passes the solution of D u″ − v u′ = σu, where σ = s + decay.

With a = v/2D and θ² = a² + σ/D, a length ℓ maps (u, J = −Du′) toward the goal by the matrix

    exp(−exponent) · [[near, spread/D], [σ · spread, far]].

Its entries are written two ways. In decaying exponentials nothing overflows, and the tiny flux
against a strong drift keeps its digits. Where θℓ is small those cancel, and series take over.
"""

import math
from typing import Any

from .._elementary import either_root, exp_and_expm1, expm1, reciprocal, rough_size, scaled
from .._jit import routine
from .._records import POINTS

_SMALL = 0.01  # |θℓ|² below which the exponentials' derivatives would lose two digits.


@routine
def evaluate_segment(
    segment: Any, s: Any, layer: Any, length: float, direction: float, gradient: bool
) -> None:
    """Also `loss`, which is near − exp(exponent) without cancellation."""
    matrix, by_decay, by_drift = segment.matrix, segment.by_decay, segment.by_drift
    a, slowness, decay = 0.5 * direction * layer.drift / layer.D, 1 / layer.D, layer.decay
    theta, plus, minus, echo = segment.load, segment.result, segment.damping, segment.determinant
    for j in range(POINTS):
        ratio = scaled(s[j] + decay, slowness)
        root = either_root(ratio + a * a)
        theta[j] = -root if root.real < 0 else root
        large = theta[j] + abs(a)
        small = ratio * reciprocal(large)
        plus[j], minus[j] = (large, small) if a > 0 else (small, large)  # θ + a and θ − a.
    for j in range(POINTS):
        echo[j], matrix.spread[j] = exp_and_expm1(scaled(theta[j], -2 * length))
    for j in range(POINTS):
        matrix.exponent[j] = scaled(minus[j], -length)
        wave, wave_m1 = exp_and_expm1(matrix.exponent[j])
        segment.loss[j] = wave_m1 if a >= 0 else wave
    for j in range(POINTS if a < 0 else 0):
        segment.loss[j] *= -expm1(scaled(plus[j], -length))

    for j in range(POINTS):
        theta[j] = inverse = reciprocal(theta[j])
        spread = scaled(matrix.spread[j] * inverse, -0.5)
        matrix.spread[j], matrix.far[j] = spread, echo[j] + minus[j] * spread
        matrix.near[j] = echo[j] + plus[j] * spread
        segment.loss[j] = (-minus[j] if a >= 0 else plus[j]) * spread - segment.loss[j]

    for j in range(POINTS if gradient else 0):
        inverse, spread = theta[j], matrix.spread[j]
        by_theta = scaled(inverse, 0.5 * slowness)  # ∂θ/∂decay; ∂θ/∂v is a times that.
        d_echo = scaled(echo[j] * by_theta, -2 * length)
        by_decay.spread[j] = d_spread = (scaled(echo[j], length) - spread) * inverse * by_theta
        by_decay.near[j] = d_echo + plus[j] * d_spread + spread * by_theta
        by_decay.far[j] = d_echo + minus[j] * d_spread + spread * by_theta
        by_decay.exponent[j] = scaled(by_theta, -length)
        by_drift.spread[j] = scaled(d_spread, a)
        common = scaled(d_echo, a)
        by_drift.near[j] = common + plus[j] * (scaled(d_spread, a) + spread * by_theta)
        by_drift.far[j] = common + minus[j] * (scaled(d_spread, a) - spread * by_theta)
        by_drift.exponent[j] = scaled(minus[j] * by_theta, length)

    small = 0
    for j in range(POINTS):
        theta[j] = square = scaled(scaled(s[j] + decay, slowness) + a * a, length * length)
        small += rough_size(square) < _SMALL
    for j in range(POINTS if small else 0):
        if rough_size(theta[j]) < _SMALL:
            _use_series(segment, j, theta[j], a, slowness, length)


@routine
def _use_series(
    segment: Any, j: int, square: complex, a: float, slowness: float, length: float
) -> None:
    matrix, by_decay, by_drift = segment.matrix, segment.by_decay, segment.by_drift
    even, odd = _remainders(square)
    spread, cosh_m1 = length * (1 + square * odd), square * even
    matrix.near[j], matrix.far[j] = 1 + cosh_m1 + a * spread, 1 + cosh_m1 - a * spread
    matrix.spread[j], matrix.exponent[j], segment.determinant[j] = spread, a * length + 0j, 1 + 0j

    z = a * length
    z_even, z_odd = _remainders(z * z + 0j)
    curve = z * z * (z_even + z * z_odd).real if z * z < _SMALL else math.expm1(z) - z
    segment.loss[j] = cosh_m1 + z * square * odd - curve

    d_cosh, d_spread = 0.5 * length * slowness * spread, 0.5 * length**3 * slowness * (even - odd)
    by_decay.near[j], by_decay.far[j] = d_cosh + a * d_spread, d_cosh - a * d_spread
    by_decay.spread[j], by_decay.exponent[j] = d_spread, 0j
    by_drift.near[j] = a * by_decay.near[j] + 0.5 * slowness * spread
    by_drift.far[j] = a * by_decay.far[j] - 0.5 * slowness * spread
    by_drift.spread[j], by_drift.exponent[j] = a * d_spread, 0.5 * slowness * length + 0j


@routine
def _remainders(square: complex) -> tuple[complex, complex]:
    """(cosh x − 1)/x² and (sinh x − x)/x³, to rounding for |x²| < 0.01."""
    even = odd = 1 + 0j
    for n in range(10, 2, -2):
        even, odd = (
            1 + scaled(square * even, 1 / (n * (n - 1))),
            1 + scaled(square * odd, 1 / (n * (n + 1))),
        )
    return scaled(even, 1 / 2), scaled(odd, 1 / 6)
