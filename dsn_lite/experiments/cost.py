"""What a set of jobs will cost at most, from the recordings' headers or their sets' usual sizes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import cast

from dsn_lite.datasets.dataset import Night, PublicDataset
from dsn_lite.datasets.extents import extent_of
from dsn_lite.datasets.fetching import describe_size
from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.experiments.shelves import AbsentNight
from dsn_lite.folders import cache_folder
from dsn_lite.progress import describe_duration
from dsn_lite.psg.hypnogram import STAGES, UNSCORED
from dsn_lite.training.job import Job

_BALANCING = 2.2  # five stages as common as N2, which is near 44% of a night
_USUAL_CHANNELS = 6
_PREDICTION_SHARE = 0.3  # a forward pass, as a share of a training step
_SAMPLE_SHARE = 0.05  # a Monte Carlo sample, as a share of a forward pass: only the last layers run again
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
    result_bytes: int


def estimate(jobs: Sequence[Job]) -> Cost:
    length = cache(_scored_epochs)
    return Cost(
        len({(night.signals, night.name) for job in jobs for night in (*job.split.train, *job.predicted)}),
        sum(_trained_windows(job, length) for job in jobs),
        sum(_seconds(job, length) for job in jobs),
        _cache_bytes(jobs, length),
        sum(_FLOAT_BYTES * len(STAGES) * (1 + job.samples) * sum(map(length, job.predicted)) for job in jobs),
    )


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


def _seconds(job: Job, length: Length) -> float:
    architecture = job.model.architecture
    validations = job.recipe.max_passes * job.recipe.validations_per_pass
    epochs_a_window = architecture.context if architecture.stages_whole_window else 1
    validated = validations * _epochs(job, "validation", length) / epochs_a_window
    predicted = sum(map(length, job.predicted))
    sampled = predicted * (1 + _SAMPLE_SHARE * job.samples) if job.samples else 0
    forward = _PREDICTION_SHARE * (validated + predicted + sampled)
    return _START_SECONDS + (_trained_windows(job, length) + forward) / architecture.speed


def _cache_bytes(jobs: Sequence[Job], length: Length) -> int:
    entries = {}
    for job in jobs:
        preprocessing, leads = job.model.preprocessing, len(job.model.channels or ())
        for night in (*job.split.train, *job.predicted):
            channels = leads or len(night.dataset.montage) or _USUAL_CHANNELS
            entries[night.dataset.name, night.name, preprocessing, channels] = (
                _FLOAT_BYTES * length(night) * channels * preprocessing.samples
            )
    return sum(entries.values())


def _scored_epochs(night: Night) -> int:
    if isinstance(night, AbsentNight):
        return extent_of(cast(PublicDataset, night.dataset)).epochs
    try:
        with collected_warnings(quietly=True):
            return int((night.hypnogram(night.open()).stages != UNSCORED).sum())
    except InputError:
        return 0  # reported when it is preprocessed
