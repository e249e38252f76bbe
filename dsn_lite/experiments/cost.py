"""What a set of jobs will cost at most, from the recordings' headers or their sets' usual sizes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import cast

from dsn_lite._util.console import describe_duration
from dsn_lite._util.folders import cache_folder
from dsn_lite.datasets.dataset import Night, PublicDataset
from dsn_lite.datasets.downloads.fetching import describe_size
from dsn_lite.datasets.extents import extent_of
from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.experiments.night_sources import AbsentNight
from dsn_lite.models.preparation import Preprocessing
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED
from dsn_lite.training.job import Job

_BALANCING = 2.2  # five stages as common as N2, which is near 44% of a night
_USUAL_CHANNELS = 6
_PREDICTION_SHARE = 0.2  # a forward pass, as a share of a training step
_SAMPLE_SHARE = 0.85  # a Monte Carlo sample, as a share of a forward pass: all after the first dropout runs again
_START_SECONDS = 10
_FLOAT_BYTES = 4

Length = Callable[[Night], int]


@dataclass(frozen=True)
class Cost:
    """`seconds` are on two CPU cores, if no training stops early."""

    nights: int
    windows: float
    seconds: float
    cache_bytes: int
    result_bytes: float


def estimate(jobs: Sequence[Job]) -> Cost:
    length = cache(_scored_epochs)
    used: dict[tuple[Preprocessing, int], set[Night]] = {}
    windows = seconds = result_bytes = 0.0
    for job in jobs:
        predicted = job.predicted
        used.setdefault((job.model.preprocessing, len(job.model.channels or ())), set()).update(
            job.split.train, predicted
        )
        trained, epochs = _trained_windows(job, length), sum(map(length, predicted))
        windows += trained
        seconds += _START_SECONDS + (trained + _forward_windows(job, epochs, length)) / job.model.architecture.speed
        result_bytes += _FLOAT_BYTES * len(STAGES) * (1 + job.samples) * epochs
    recordings = {(night.signals, night.name) for nights in used.values() for night in nights}
    cache_bytes = sum(_cache_bytes(*settings, nights, length) for settings, nights in used.items())
    return Cost(len(recordings), windows, seconds, cache_bytes, result_bytes)


def describe_cost(jobs: Sequence[Job], total: int) -> str:
    cost = estimate(jobs)
    return (
        f"To do: {len(jobs)} of {total} training(s), on {cost.nights:,} night(s); up to {cost.windows:,.0f} windows, "
        f"roughly {describe_duration(cost.seconds)} on two CPU cores if none stops early, and "
        f"{describe_size(cost.cache_bytes)} in {cache_folder()}. "
        "You can interrupt it: the same command resumes."
    )


def _epochs(job: Job, part: str, length: Length) -> float:
    split = job.split
    return sum(map(length, split.parts[part])) * (split.epochs.fraction(part) if split.epochs else 1)


def _trained_windows(job: Job, length: Length) -> float:
    recipe = job.recipe
    a_pass = _epochs(job, "train", length) * (_BALANCING if recipe.balance else 1)
    if recipe.max_steps:
        a_pass = min(a_pass, recipe.max_steps * recipe.batch_size)
    return recipe.max_passes * a_pass


def _forward_windows(job: Job, predicted: int, length: Length) -> float:
    """Validating, and predicting so many epochs, as the training windows that take as long."""
    architecture, recipe = job.model.architecture, job.recipe
    epochs_a_window = architecture.context if architecture.stages_whole_window else 1  # each is encoded once
    validated = recipe.max_passes * recipe.validations_per_pass * _epochs(job, "validation", length)
    sampled = predicted * (1 + _SAMPLE_SHARE * job.samples) if job.samples else 0
    return _PREDICTION_SHARE * ((validated + predicted) / epochs_a_window + sampled)


def _cache_bytes(preprocessing: Preprocessing, leads: int, nights: set[Night], length: Length) -> int:
    """A network for any montage has no `leads`, and takes those of each night's set."""
    values = {
        (night.dataset.name, night.name): length(night) * (leads or len(night.dataset.montage) or _USUAL_CHANNELS)
        for night in nights
    }
    return _FLOAT_BYTES * preprocessing.samples * sum(values.values())


def _scored_epochs(night: Night) -> int:
    if isinstance(night, AbsentNight):
        return extent_of(cast(PublicDataset, night.dataset)).epochs
    try:
        with collected_warnings(quietly=True):
            return int((night.hypnogram(night.open()).stages != UNSCORED).sum())
    except InputError:
        return 0  # reported when it is preprocessed
