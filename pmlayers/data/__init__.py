"""The simulated data sets of Simpson et al. (2021), arXiv:2011.03638, made again from its seed."""

from importlib.resources import files

import pandas as pd

_NAMES = ("fig4bc", "fig4ef", "fig4hi", "fig5", "figS2")


def load_data(name: str) -> pd.DataFrame:
    """One of the paper's simulated data sets, with the integer columns `release` and `time`.

    ======  ===============  ==========  ===============================
    name    true h           thickness   particles
    ======  ===============  ==========  ===============================
    fig4bc  0.2, 0.4         30, 40      100 at 70 (the same 50, twice)
    fig4ef  0.2, 0.4         30, 40      50 each at 30 and 70
    fig4hi  0.2, 0.4         30, 40      500 each at 30 and 70
    fig5    0.2, 0.3, 0.4    30, 30, 40  50 each at 30, 60 and 100
    figS2   0.2, 0.3, 0.4    30, 30, 40  500 each at 30, 60 and 100
    ======  ===============  ==========  ===============================
    """
    if name not in _NAMES:
        raise ValueError(f"There is no data set {name!r}. Choose from {', '.join(_NAMES)}.")
    with (files(__name__) / f"{name}.csv").open() as file:
        return pd.read_csv(file, dtype="int64")
