"""The generating function of the times at which T − release is odd.

Such an exit needs at least one rest. Near h = 0.5 rests can be so rare that the direct and
mirrored transforms agree to every digit, so their difference is carried through the ladder
itself. `gap_x` below is the mirrored x less the direct x; `_ladder` has the other symbols.
"""

import cmath

from .._elementary import expm1, log1p
from .._jit import kernel, out_of_line, routine
from .._records import POINTS
from ..inversion import DIRECT, WORKSPACE, Workspace
from ._ladder import impedance_at
from ._state import ladder_of, medium_of

# This path is rare, and should be quick to compile rather than to run.
_expm1, _log1p, _impedance_at = map(out_of_line, (expm1, log1p, impedance_at))


@kernel(WORKSPACE, allocates=False)
def keep_odd_part(work: Workspace) -> None:
    """Turn the direct transform F, just evaluated, into F less the mirrored transform.

    The result counts time from the end of the shortest detour to a rest.
    """
    transform, site = work.fixed[0].transform, work.fixed[0].site
    for j in range(POINTS):
        log_scale, share = _odd_share(work, site.release, j)
        transform.exponent[j] += log_scale + site.detour * work.grids[DIRECT].s[j]
        transform.amplitude[j] *= share


@routine
def _odd_share(work: Workspace, release: float, j: int) -> tuple[complex, complex]:
    """1 − mirrored/direct at point j, as exp(log_scale) · share."""
    sigma, medium, ladder = work.grids[DIRECT].sigma[j], medium_of(work), ladder_of(work, DIRECT)
    load, mirrored_load, gap_load = 0.5 * sigma, 0.5 * sigma + 1, 1 + 0j
    log_scale, share, top = 0j, 0j, medium.sites
    for layer in range(len(ladder.h) - 1, -1, -1):
        h, whole = ladder.h[layer], ladder.segments[layer]
        theta, impedance, shift = whole.theta[j], whole.impedance[j], 2 - 4 * h
        mirrored_impedance = _impedance_at(sigma + shift, h)
        gap_impedance = shift * (h + 0.5 * sigma + 0.25 * shift) / (impedance + mirrored_impedance)
        gap_theta = _log1p((0.5 * shift + gap_impedance) / (0.5 * sigma + h + impedance))
        bottom = top - whole.bonds
        while top > bottom:
            bonds = top - (release if bottom < release < top else bottom)
            echo = cmath.exp(-2 * bonds * theta)
            gap_echo = echo * _expm1(-2 * bonds * gap_theta)
            tanh = -_expm1(-2 * bonds * theta) / (1 + echo)
            gap_tanh = -2 * gap_echo / ((1 + echo) * (1 + echo + gap_echo))
            b, c = tanh / impedance, tanh * impedance
            gap_b = (gap_tanh - b * gap_impedance) / mirrored_impedance
            gap_c = gap_tanh * mirrored_impedance + tanh * gap_impedance
            damping, mirrored_damping = 1 / (1 + b * load), 1 / (1 + (b + gap_b) * mirrored_load)

            if top <= release:
                sech_loss = _expm1(-bonds * gap_theta) * _expm1(-bonds * (2 * theta + gap_theta))
                sech_loss /= 1 + echo + gap_echo
                damping_loss = (b * gap_load + gap_b * mirrored_load) * mirrored_damping
                loss = sech_loss + (1 - sech_loss) * damping_loss
                share += (1 - cmath.exp(log_scale) * share) * loss

            # Where no rest is possible the gap only fades, maybe by more than a float can hold.
            if release < top <= medium.resting_site:
                log_scale -= 2 * bonds * theta
                gap_load *= 4 / ((1 + echo) * (1 + echo))
            else:
                gap_load *= 4 * echo / ((1 + echo) * (1 + echo))
            gap_load += gap_c * (1 + b * load) - gap_b * mirrored_load * (load + c)
            gap_load *= damping * mirrored_damping
            load = (load + c) * damping
            mirrored_load = (mirrored_load + c + gap_c) * mirrored_damping
            top -= bonds
    return log_scale, share
