"""A job's nights, through the epoch cache."""

from collections.abc import Sequence

from dsn_lite.datasets.dataset import Night
from dsn_lite.errors import warn
from dsn_lite.training.cache import CachedNight, cache_nights
from dsn_lite.training.job import Job, night_key
from dsn_lite.training.run import Run, write_record


def readable_nights(job: Job, run: Run, nights: Sequence[Night]) -> list[CachedNight]:
    """A night that cannot be read is left out, with a warning and an entry in the record."""
    found, faults = cache_nights(nights, job.model)
    readable = {night_key(night.night) for night in found}
    left_out = {key: cause for key, cause in run.record["left_out"].items() if key not in readable}
    for night, cause in faults.items():
        if found and night_key(night) not in left_out:
            warn(f"Left out: {cause}")
        left_out[night_key(night)] = cause
    if left_out != run.record["left_out"]:
        write_record(run, run.record | {"left_out": left_out})
    return found
