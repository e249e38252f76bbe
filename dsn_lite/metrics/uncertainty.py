"""Choosing the epochs that a person should look at."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite.errors import InputError


def query(doubt: ArrayLike, share: float) -> NDArray[np.bool_]:
    """Mark the most doubtful `share` of one night's epochs, rounded up. Epochs with NaN do not count."""
    check_share(share)
    values = np.asarray(doubt, dtype=np.float64)
    count = int(np.ceil(round(share * np.isfinite(values).sum(), 9)))
    marked = np.zeros(len(values), dtype=bool)
    marked[np.argsort(-values, kind="stable")[:count]] = True
    return marked


def check_share(share: float) -> None:
    if not 0 <= share <= 1:
        raise InputError(f"{share:g} is not a share of the night. Give a number from 0 to 1, such as 0.05 for 5%.")
