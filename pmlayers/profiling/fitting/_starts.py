"""Starting points, and the scale of each coordinate, found without help from the user."""

import math
from collections.abc import Iterator
from itertools import combinations, groupby

import numpy as np
from scipy import special

from pmlayers.profiling._problem import Array, Box, Function, Problem

_DECADES = 10.0 ** np.arange(-15, 16)


def scaled_box(cost: Function, x: Array, lower: Array, upper: Array) -> Box:
    """The box whose typical moves from `x` change the cost by about one."""
    box = Box(lower, upper, np.minimum(np.where(x == 0, 1.0, np.abs(x)), upper - lower))
    value = cost(x)[0]
    typical = [_notable_move(cost, x, value, box, i) for i in range(x.size)]
    return Box(lower, upper, np.array(typical))


def _notable_move(cost: Function, x: Array, value: float, box: Box, i: int) -> float:
    if box.lower[i] == box.upper[i]:
        return 1.0
    # Far from the minimum the cost is huge, and only a change in proportion to it is notable.
    enough = max(0.5, 1e-3 * abs(value) if abs(value) > 1e9 else 0)

    def notable(move: float) -> bool:
        is_finite = False
        for sign in (1, -1):
            point = _with(x, i, x[i] + sign * move, box)
            change = abs((value if point[i] == x[i] else cost(point)[0]) - value)
            if enough < change < math.inf:
                return True
            is_finite = is_finite or math.isfinite(change)
        return not is_finite

    move = first = float(box.typical[i])
    if notable(move):
        while move > 1e-30 * first and notable(move / 8):
            move /= 8
        return max(move / 2, 1e-12 * abs(x[i]))
    # A coordinate that has all but vanished says nothing of its scale.
    while move < min(1e18 * max(first, 1.0), box.upper[i] - box.lower[i]):
        move *= 8
        if notable(move):
            return move / 2
    return first


def _with(x: Array, i: int, value: float, box: Box) -> Array:
    moved = x.copy()
    moved[i] = min(max(value, box.lower[i]), box.upper[i])
    return moved


def scan_decades(cost: Function, x: Array, box: Box) -> Array:
    """Give each coordinate in turn its best order of magnitude.

    A rate of 1e-9 started at 1 sits on a plateau, where no gradient points the way.
    """
    # A coefficient at zero would hide the effect of whatever it multiplies.
    x = box.clip(np.where(x == 0, np.minimum(1.0, box.upper / 2), x))
    value, changes = cost(x)[0], 0
    scanned_after: dict[int, int] = {}
    for i in 2 * np.flatnonzero(box.lower < box.upper).tolist():
        if scanned_after.get(i) == changes:
            continue
        lower, upper = box.lower[i], box.upper[i]
        trials = lower + _DECADES if lower >= 0 else np.concatenate([_DECADES, -_DECADES])
        for trial in trials[(lower < trials) & (trials < upper)]:
            moved = _with(x, i, trial, box)
            found = cost(moved)[0]
            if math.isfinite(found) and not found > value - 1e-3:
                x, value, changes = moved, found, changes + 1
        scanned_after[i] = changes
    return x


def scatter(centre: Array, box: Box, count: int, rng: np.random.Generator) -> Array:
    """Random points: over the whole range where it is finite, else at many distances."""
    shape = (count, centre.size)
    # One stratum per point in each coordinate, as in a Latin hypercube.
    strata = rng.permuted(np.broadcast_to(np.arange(count)[:, None], shape), axis=0)
    uniform = (strata + rng.uniform(0.01, 0.99, shape)) / count
    noise = special.ndtri(uniform) * 10 ** rng.uniform(-0.7, 0.7, (count, 1))
    reach = box.reach(centre)
    # A few coordinates jump by many decades, in case the centre lies on a plateau.
    jumps = 10 ** np.where(rng.random(shape) < 0.15 / centre.size, rng.uniform(-12, 12, shape), 0)
    anchor = np.where(np.isfinite(box.lower), box.lower, box.upper)
    inward = np.where(np.isfinite(box.lower), 1.0, -1.0)
    distance = np.where(centre == anchor, reach, np.abs(centre - anchor))
    near = np.where(
        np.isfinite(anchor),
        anchor + inward * distance * np.exp(noise) * jumps,
        (centre + reach * noise) * jumps,
    )
    width = box.upper - box.lower
    # A range far wider than the estimate is a vague prior, so some points stay near the estimate.
    vague = (width > 100 * reach) & (rng.random((count, 1)) < 0.7)
    return box.clip(np.where(np.isfinite(width) & ~vague, box.lower + uniform * width, near))


def symmetries(problem: Problem, x: Array) -> Iterator[Array]:
    """Points that often fit exactly as well as `x`: with signs changed, or two labels swapped."""
    plain = [p for p in problem.parameters if not p.derived]
    blocks = [[p.index for p in group] for _, group in groupby(plain, lambda p: p.variable)]
    signed = (problem.lower < -x) & (-x < problem.upper) & (x != 0)
    groups = [[i] for i in range(min(x.size, 30))] + [b for b in blocks if len(b) > 1]
    groups += [a + b for a, b in combinations(blocks[:8], 2)] + [list(range(x.size))]
    for group in groups:
        if (flipped := np.isin(np.arange(x.size), group) & signed).any():
            yield np.where(flipped, -x, x)
    for size in sorted({len(block) for block in blocks if len(block) <= 8}):
        for i, j in combinations(range(size), 2):
            swapped = x.copy()
            for block in (block for block in blocks if len(block) == size):
                swapped[[block[i], block[j]]] = x[[block[j], block[i]]]
            yield np.clip(swapped, problem.lower, problem.upper)
