"""The usual summary of a hypnogram. The night report repeats it in `night_statistics.js`."""

import numpy as np

from dsn_lite.cohorts.lights import Lights
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, N3, REM, STAGES, UNSCORED, Hypnogram, W

# By key: name, unit and definition.
DEFINITIONS = {
    "recording_min": ("Recording time", "min", "From lights off to lights on, or the ends of the recording."),
    "unscored_min": ("Without a stage", "min", "Epochs marked ?. They count as neither sleep nor wake."),
    "sleep_min": ("Total sleep time", "min", "Epochs of N1, N2, N3 and REM."),
    "efficiency_percent": ("Sleep efficiency", "%", "Total sleep time over the time that has a stage."),
    "sleep_latency_min": ("Sleep latency", "min", "From lights off, or the start, to the first epoch of sleep."),
    "n3_latency_min": ("N3 latency", "min", "From the first epoch of sleep to the first of N3."),
    "rem_latency_min": ("REM latency", "min", "From the first epoch of sleep to the first of REM."),
    "waso_min": ("Wake after sleep onset", "min", "Wake between the first and the last epoch of sleep."),
} | {f"{stage.lower()}_percent": (stage, "%", "Its share of total sleep time.") for stage in STAGES[1:]}


def sleep_statistics(hypnogram: Hypnogram, lights: Lights | None = None) -> dict[str, float]:
    """By the keys of `DEFINITIONS`; NaN for what the night does not have, such as REM latency without REM."""
    stages = hypnogram.stages if lights is None else hypnogram.stages[lights.in_bed(hypnogram)]
    minutes = EPOCH_SECONDS / 60
    asleep, scored = np.flatnonzero(stages > W), np.count_nonzero(stages != UNSCORED)

    def first(epochs: np.ndarray) -> float:
        return float(epochs[0]) if len(epochs) else np.nan

    def percent(count: int, total: int) -> float:
        return 100 * count / total if total else np.nan

    values = {
        "recording_min": len(stages) * minutes,
        "unscored_min": (len(stages) - scored) * minutes,
        "sleep_min": len(asleep) * minutes,
        "efficiency_percent": percent(len(asleep), int(scored)),
        "sleep_latency_min": first(asleep) * minutes,
        "n3_latency_min": (first(np.flatnonzero(stages == N3)) - first(asleep)) * minutes,
        "rem_latency_min": (first(np.flatnonzero(stages == REM)) - first(asleep)) * minutes,
        "waso_min": np.count_nonzero(stages[asleep[0] : asleep[-1]] == W) * minutes if len(asleep) else np.nan,
    }
    shares = {
        f"{name.lower()}_percent": percent(int(np.sum(stages == stage)), len(asleep))
        for stage, name in enumerate(STAGES)
        if stage != W
    }
    return {key: float(value) for key, value in (values | shares).items()}
