"""Labels for the elements of variables, as ArviZ writes them, and look-up by name."""

import difflib
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np


def element_labels(name: str, axes: Sequence[Sequence[Any]]) -> list[str]:
    """`name[a, b]` for each element in C order. An axis with repeated labels is numbered."""
    if not axes:
        return [name]
    texts = [[str(label) for label in axis] for axis in axes]
    texts = [t if len(set(t)) == len(t) else [str(i) for i in range(len(t))] for t in texts]
    return [f"{name}[{', '.join(index)}]" for index in itertools.product(*texts)]


class Names:
    """Resolves `h`, `h[fat]` and `h[0]` to a variable and flat positions within it."""

    def __init__(self, labels: Mapping[str, Sequence[str]], shapes: Mapping[str, tuple[int, ...]]):
        self.labels = labels
        self._elements: dict[str, tuple[str, int]] = {}
        # Later entries win, so a coordinate that is itself a number beats a position.
        self.numbered = {
            v: element_labels(v, [range(n) for n in shape]) for v, shape in shapes.items()
        }
        for table in (self.numbered, labels):
            for variable, texts in table.items():
                for position, text in enumerate(texts):
                    self._elements[text.replace(", ", ",")] = variable, position
                    self._elements[text] = variable, position

    def find(self, name: Any, argument: str) -> tuple[str, np.ndarray]:
        name = name_of(name)
        if name in self.labels:
            return name, np.arange(len(self.labels[name]))
        if name in self._elements:
            variable, position = self._elements[name]
            return variable, np.array([position])
        known = self.labels.get(name.partition("[")[0]) or list(self.labels)
        raise unknown_name(name, argument, known)


def name_of(item: Any) -> str:
    """The name of a model variable, or the item itself as text."""
    return item if isinstance(item, str) else str(getattr(item, "name", item))


def as_list(names: Any) -> list[str]:
    """One name or several, as a list."""
    single = isinstance(names, str) or hasattr(names, "owner") or not isinstance(names, Iterable)
    return [name_of(name) for name in ([names] if single else names)]


def unknown_name(name: str, argument: str, known: Sequence[str]) -> ValueError:
    close = difflib.get_close_matches(name, known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    shown = ", ".join([*known[:20], *["..."] * (len(known) > 20)])
    return ValueError(f"Unknown name {name!r} in {argument}.{hint} Choose from: {shown}.")
