"""A job's nights: reading them through the epoch cache, and telling a model's labels from a person's."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.own import OwnNights
from dsn_lite.errors import collected_warnings, warn
from dsn_lite.recordings.hypnogram import UNSCORED
from dsn_lite.staged import provenance
from dsn_lite.training.cache import CachedNight, cache_nights
from dsn_lite.training.job import Job, night_key
from dsn_lite.training.run import Run, write_record


def readable_nights(job: Job, run: Run, nights: Sequence[Night]) -> list[CachedNight]:
    """Return the nights that can be read. The others are left out, with a warning and an entry in the run's record."""
    cached, faults = cache_nights(nights, job.model)
    readable = {night_key(night.night) for night in cached}
    left_out = {key: cause for key, cause in run.record["left_out"].items() if key not in readable}
    for night, cause in faults.items():
        if cached and night_key(night) not in left_out:
            warn(f"Left out: {cause}", case=cause)
        left_out[night_key(night)] = cause
    if left_out != run.record["left_out"]:
        write_record(run, run.record | {"left_out": left_out})
    return cached


def model_labelled(night: CachedNight) -> NDArray[np.bool_]:
    if not isinstance(night.night.dataset, OwnNights):
        return np.zeros(len(night.hypnogram), dtype=bool)
    with collected_warnings(quietly=True):  # These warnings were given when the scoring was first read.
        return provenance.model_labelled(night.night.scoring, night.hypnogram)


def by_people(nights: Sequence[CachedNight]) -> list[CachedNight]:
    """Keep only the targets that a person set or checked. If there are none at all, keep every target."""
    checked = [night.within(~model_labelled(night)) for night in nights]
    return checked if any((night.targets != UNSCORED).any() for night in checked) else list(nights)


def report_labels(nights: Sequence[CachedNight], label: str) -> dict[str, int]:
    """Count the targets that a person checked and those that are model-labelled, and warn of the latter."""
    scored = np.concatenate([night.targets != UNSCORED for night in nights])
    by_model = np.concatenate([model_labelled(night) for night in nights])
    counts = {"checked": int((scored & ~by_model).sum()), "model_labelled": int((scored & by_model).sum())}
    if counts["model_labelled"]:
        warn(
            f"{label}: {counts['model_labelled']:,} of the epochs to learn from are model-labelled, and "
            f"{counts['checked']:,} were set or checked by a person. The former teach that model's errors too."
        )
    return counts
