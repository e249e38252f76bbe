"""The usual summary of a hypnogram. The night report repeats it in `night_statistics.js`."""

from typing import Any

import numpy as np

from dsn_lite.nights.lights import Lights
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, N3, REM, STAGES, UNSCORED, Hypnogram, W

# By key: name, unit and definition.
_FIRST = {
    "recording_min": ("Recording time", "min", "From lights off to lights on, or the ends of the recording."),
    "unscored_min": ("Without a stage", "min", "Epochs marked ?. They count as neither sleep nor wake."),
    "sleep_min": ("Total sleep time", "min", "Epochs of N1, N2, N3 and REM."),
    "efficiency_percent": ("Sleep efficiency", "%", "Total sleep time over the time that has a stage."),
    "sleep_latency_min": ("Sleep latency", "min", "From lights off, or the start, to the first epoch of sleep."),
    "n3_latency_min": ("N3 latency", "min", "From the first epoch of sleep to the first of N3."),
    "rem_latency_min": ("REM latency", "min", "From the first epoch of sleep to the first of REM."),
    "waso_min": ("Wake after sleep onset", "min", "Wake between the first and the last epoch of sleep."),
} | {f"{stage.lower()}_percent": (stage, "%", "Its share of total sleep time.") for stage in STAGES[1:]}
_ADDED = {f"{stage.lower()}_min": (f"Time in {stage}", "min", f"Epochs of {stage}.") for stage in STAGES[1:]} | {
    "sleep_period_min": ("Sleep period", "min", "From the first epoch of sleep to the end of the last."),
    "awakenings": ("Awakenings", "", "Runs of wake between the first and the last epoch of sleep."),
    "persistent_sleep_latency_min": (
        "Latency to persistent sleep",
        "min",
        "From lights off, or the start, to the first 10 minutes of unbroken sleep.",
    ),
    "waso_aasm_min": (
        "Wake after sleep onset, AASM",
        "min",
        "All wake after the first epoch of sleep, the final wake too.",
    ),
}
DEFINITIONS = _FIRST | _ADDED
FIRST_KEYS, ADDED_KEYS = tuple(_FIRST), tuple(_ADDED)  # the table's columns, in their stored order
_PERSISTENT_EPOCHS = 20


def sleep_statistics(hypnogram: Hypnogram, lights: Lights | None = None) -> dict[str, float]:
    """Compute the statistics in `DEFINITIONS`. An undefined one, such as REM latency without REM, is NaN."""
    stages = hypnogram.stages if lights is None else hypnogram.stages[lights.in_bed(hypnogram)]
    minutes = EPOCH_SECONDS / 60
    asleep, scored = np.flatnonzero(stages > W), np.count_nonzero(stages != UNSCORED)

    def first(epochs: np.ndarray) -> float:
        return float(epochs[0]) if len(epochs) else np.nan

    def percent(count: int, total: int) -> float:
        return 100 * count / total if total else np.nan

    values: dict[str, Any] = {"recording_min": len(stages) * minutes, "unscored_min": (len(stages) - scored) * minutes}
    if scored:
        counts = dict(zip(STAGES, np.bincount(stages[stages != UNSCORED], minlength=len(STAGES)).tolist(), strict=True))
        values |= {"sleep_min": len(asleep) * minutes, "efficiency_percent": percent(len(asleep), int(scored))}
        values |= {f"{name.lower()}_percent": percent(counts[name], len(asleep)) for name in STAGES[1:]}
        values |= {f"{name.lower()}_min": counts[name] * minutes for name in STAGES[1:]}
    if len(asleep):
        period = stages[asleep[0] : asleep[-1] + 1]
        is_awake = period[period != UNSCORED] == W
        spans = asleep[_PERSISTENT_EPOCHS - 1 :] - asleep[: max(0, len(asleep) - _PERSISTENT_EPOCHS + 1)]
        values |= {
            "sleep_latency_min": asleep[0] * minutes,
            "n3_latency_min": first(np.flatnonzero(period == N3)) * minutes,
            "rem_latency_min": first(np.flatnonzero(period == REM)) * minutes,
            "waso_min": is_awake.sum() * minutes,
            "sleep_period_min": len(period) * minutes,
            "awakenings": (is_awake[1:] & ~is_awake[:-1]).sum(),
            "persistent_sleep_latency_min": first(asleep[np.flatnonzero(spans == _PERSISTENT_EPOCHS - 1)]) * minutes,
            "waso_aasm_min": np.count_nonzero(stages[asleep[0] :] == W) * minutes,
        }
    return {key: float(values.get(key, np.nan)) for key in DEFINITIONS}
