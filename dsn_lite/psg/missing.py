"""Samples that are no measurement: NaN, infinities, and the fill values with which programs mark a gap."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite.errors import warn

# No lead reaches this in any unit, not even a converter's counts that were declared to be volts.
_LARGEST = 1e18
# An artefact is tens or hundreds of times a lead's large values. This many times is a volt on the scalp.
_ABSURD_RATIO = 1e4
_SURVEYED_SAMPLES = 100_000


def fill_missing(path: Path, label: str, values: NDArray[np.float64], level: float | None = None) -> None:
    """Sets missing samples to `level`, by default the median of the others, in place and with a warning."""
    sizes = np.abs(values)
    missing = ~(sizes <= _largest_possible(sizes))
    if not missing.any():
        return
    fills = values[missing & np.isfinite(values)]
    cause = f"they hold an impossible value, such as {fills[0]:.3g}" if len(fills) else "NaN or infinite"
    warn(f"{path}: {label} lacks {missing.sum():,} samples ({cause}), which count as flat.")
    if level is None:
        level = 0 if missing.all() else float(np.median(values[~missing]))
    values[missing] = level


def _largest_possible(sizes: NDArray[np.float64]) -> float:
    """Judges by the lead itself, whose unit may be wrong. Each size counts once, however long a fill value lasts."""
    surveyed = sizes[:: max(1, len(sizes) // _SURVEYED_SAMPLES)]
    distinct = np.unique(surveyed[(surveyed > 0) & (surveyed <= _LARGEST)])
    if not len(distinct):
        return _LARGEST
    return min(_LARGEST, _ABSURD_RATIO * float(np.quantile(distinct, 0.99, method="lower")))
