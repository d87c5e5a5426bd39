"""Finding equal rows and gathering them, in linear time."""

import numpy as np

from ._jit import INDICES, MATRIX, kernel, routine

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio: Fibonacci hashing.


@kernel(MATRIX)
def label_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct rows as they appear. Returns each row's label, and each label's row."""
    bits = rows.view(np.uint64)  # Compared as bits, NaN equals itself.
    labels, firsts = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64)
    slots, count = np.full(256, -1), 0
    for i in range(len(rows)):
        slot = _find(slots, bits, i)
        if slots[slot] >= 0:
            labels[i] = labels[slots[slot]]
            continue
        slots[slot], labels[i], firsts[count] = i, count, i
        count += 1
        if 4 * count > len(slots):
            slots = np.full(4 * len(slots), -1)
            for first in firsts[:count]:
                slots[_find(slots, bits, first)] = first
    return labels, firsts[:count]


@routine
def _find(slots: np.ndarray, bits: np.ndarray, i: int) -> int:
    """The slot that holds a row equal to row i, or else the free slot where it belongs."""
    code = np.uint64(0)
    for j in range(bits.shape[1]):
        code = (code ^ bits[i, j]) * _GOLDEN
        code ^= code >> np.uint64(32)
    slot = np.int64((code * _GOLDEN) >> np.uint64(32)) & (len(slots) - 1)
    while slots[slot] >= 0:
        difference = np.uint64(0)
        for j in range(bits.shape[1]):
            difference |= bits[i, j] ^ bits[slots[slot], j]
        if difference == 0:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return int(slot)


@kernel(INDICES)
def gather(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A stable sort: `order[starts[g]:starts[g + 1]]` are the positions that have label g."""
    count = 0
    for label in labels:
        count = max(count, label + 1)
    starts = np.zeros(count + 2, np.int64)
    for label in labels:
        starts[label + 2] += 1
    for g in range(2, count + 2):
        starts[g] += starts[g - 1]
    order = np.empty(len(labels), np.int64)
    for i, label in enumerate(labels):
        order[starts[label + 1]] = i
        starts[label + 1] += 1
    return order, starts[:-1]
