"""Read the arguments that several figures share."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pmlayers.profiling.results import Profile, select_labels


def true_values(profiles: list[Profile], truth: Mapping[str, Any] | None) -> dict[str, float]:
    """`truth` by label. A variable's values are those of all its elements, profiled or not."""
    if truth is not None and not hasattr(truth, "items"):
        raise TypeError(f"truth must be a dict from names to values, not {truth!r}.")
    values: dict[str, float] = {}
    for name, value in ({} if truth is None else truth).items():
        problems = []
        for profile in profiles:
            try:
                values |= _by_label(profile, name, np.asarray(value, dtype=float))
            except ValueError as problem:
                problems.append(problem)
        if len(problems) == len(profiles):
            raise problems[0]
    return values


def _by_label(profile: Profile, name: str, value: np.ndarray) -> dict[str, float]:
    data = profile.dataset
    parameters = [p for p in data["parameter"].values if p == name or p.startswith(f"{name}[")]
    labels = parameters or select_labels(profile, name, "truth")
    if value.size in (1, len(labels)):
        return dict(zip(labels, np.broadcast_to(value.ravel(), len(labels)).tolist(), strict=True))
    raise ValueError(f"truth for {name!r} must have {len(labels)} values, not {value.size}.")


def view(profile: Profile, label: str) -> tuple[float, float]:
    lower, upper = profile.dataset["window"].sel(quantity=label).values
    return float(lower), float(upper)


def wants_log_axis(profile: Profile, label: str) -> bool:
    """Whether the estimate would be squeezed against zero on a linear axis."""
    (lower, upper), row = view(profile, label), profile.dataset.sel(quantity=label)
    return 0 < lower < upper / 100 and lower <= float(row["mle"]) < upper / 15
