"""What a set of jobs will cost at most, from the recordings' headers."""

from collections.abc import Callable, Sequence
from functools import cache

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.fetching import describe_size
from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.folders import cache_folder
from dsn_lite.progress import describe_duration
from dsn_lite.psg.hypnogram import UNSCORED
from dsn_lite.training.job import Job

_BALANCING = 2.2  # five stages as common as N2, which is near 44% of a night
_USUAL_CHANNELS = 6
_PREDICTION_SHARE = 0.3  # a forward pass, as a share of a training step
_START_SECONDS = 10


def describe_cost(jobs: Sequence[Job], total: int) -> str:
    epochs_of = cache(_scored_epochs)
    windows = sum(_trained_windows(job, epochs_of) for job in jobs)
    seconds = sum(_seconds(job, epochs_of) for job in jobs)
    nights = {night for job in jobs for night in (*job.split.train, *job.predicted)}
    return (
        f"To do: {len(jobs)} of {total} training(s), on {len(nights):,} night(s); up to {windows:,.0f} windows, "
        f"roughly {describe_duration(seconds)} on two CPU cores if none stops early, and "
        f"{describe_size(_cache_bytes(jobs, epochs_of))} in {cache_folder()}. "
        "You can interrupt it: the same command resumes."
    )


def _trained_windows(job: Job, epochs_of: Callable[[Night], int]) -> float:
    recipe = job.recipe
    a_pass = sum(map(epochs_of, job.split.train)) * (_BALANCING if recipe.balance else 1)
    if recipe.max_steps:
        a_pass = min(a_pass, recipe.max_steps * recipe.batch_size)
    return recipe.max_passes * a_pass


def _seconds(job: Job, epochs_of: Callable[[Night], int]) -> float:
    architecture = job.model.architecture
    validations = job.recipe.max_passes * job.recipe.validations_per_pass
    epochs_a_window = architecture.context if architecture.stages_whole_window else 1
    validated = validations * sum(map(epochs_of, job.split.validation)) / epochs_a_window
    predicted = sum(map(epochs_of, job.predicted))
    windows = _trained_windows(job, epochs_of) + _PREDICTION_SHARE * (validated + predicted)
    return _START_SECONDS + windows / architecture.speed


def _cache_bytes(jobs: Sequence[Job], epochs_of: Callable[[Night], int]) -> int:
    entries = {
        (night, job.model.preprocessing, len(job.model.channels or ()) or _USUAL_CHANNELS)
        for job in jobs
        for night in (*job.split.train, *job.predicted)
    }
    return sum(4 * epochs_of(night) * channels * preprocessing.samples for night, preprocessing, channels in entries)


def _scored_epochs(night: Night) -> int:
    try:
        with collected_warnings(quietly=True):
            return int((night.hypnogram(night.open()).stages != UNSCORED).sum())
    except InputError:
        return 0  # reported when it is preprocessed
