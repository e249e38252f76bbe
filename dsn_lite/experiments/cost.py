"""Estimating the most that a set of jobs will cost, from the nights' scorings or their sets' usual sizes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, cast

from dsn_lite._util.console import describe_duration
from dsn_lite._util.folders import cache_folder
from dsn_lite.datasets.dataset import Night, PublicDataset
from dsn_lite.datasets.downloads.fetching import describe_size
from dsn_lite.datasets.extents import extent_of
from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.experiments.benchmark.report import Rate, Setup, stored_rate
from dsn_lite.experiments.night_sources import AbsentNight
from dsn_lite.models.model import Architecture
from dsn_lite.models.preparation import Preprocessing
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED
from dsn_lite.training.job import Job

BALANCING = 2.2  # the growth from oversampling all five stages to N2, which is about 44% of a night
_USUAL_CHANNELS = 6
_PREDICTION_SHARE = 0.2  # a forward pass, as a share of a training step
_SAMPLE_SHARE = 0.85  # a Monte Carlo sample, as a share of a forward pass: all after the first dropout runs again
_START_SECONDS = 10
_FLOAT_BYTES = 4
_LIKE_OWN_NETWORKS = "deepsleepnet-lite"

Length = Callable[[Night], int]


@dataclass(frozen=True)
class Cost:
    """What some jobs take.

    Attributes:
        seconds: If no training stops early.
        published_seconds: If each stops where the paper's did; None unless a paper prints that.
        measured_on: Where the benchmark measured the rates. Without it, the times are for two CPU cores.
    """

    nights: int
    windows: float
    seconds: float
    cache_bytes: int
    result_bytes: float
    published_seconds: float | None
    measured_on: Setup | None

    def describe_time(self, machine: str = "this machine") -> str:
        """Say how long it takes, and on what that estimate rests."""
        where = machine if self.measured_on else "two CPU cores"
        time = f"{describe_duration(self.seconds)} on {where} if none stops early"
        if self.published_seconds is not None:
            time += f", or {describe_duration(self.published_seconds)} if each stops where the paper's did"
        if not self.measured_on:
            return f"{time}. `dsn-lite benchmark` measures your machine's rates, for a closer estimate."
        return (
            f"{time}. That is an estimate from the rates that `dsn-lite benchmark` measured on its "
            f"{self.measured_on.describe()}, scaled for networks that it does not time."
        )


def estimate(jobs: Sequence[Job]) -> Cost:
    length = cache(_scored_epochs)
    used: dict[tuple[Preprocessing, int], set[Night]] = {}
    windows = result_bytes = 0.0
    for job in jobs:
        predicted = job.predicted
        used.setdefault((job.model.preprocessing, len(job.model.channels or ())), set()).update(
            job.split.train, predicted
        )
        windows += job.recipe.max_passes * _windows_a_pass(job, length)
        result_bytes += _FLOAT_BYTES * len(STAGES) * (1 + job.samples) * sum(map(length, predicted))
    recordings = {(night.signals, night.name) for nights in used.values() for night in nights}
    cache_bytes = sum(_cache_bytes(*settings, nights, length) for settings, nights in used.items())
    setup, rates = _rates(jobs)
    times = [_time(job, rate, length) for job, rate in zip(jobs, rates, strict=True)]
    seconds = sum(time.after(job.recipe.max_passes) for job, time in zip(jobs, times, strict=True))
    published = None
    if any(job.published_passes for job in jobs):
        published = sum(time.after(_likely_passes(job)) for job, time in zip(jobs, times, strict=True))
    return Cost(len(recordings), windows, seconds, cache_bytes, result_bytes, published, setup)


def describe_cost(jobs: Sequence[Job], total: int) -> str:
    cost = estimate(jobs)
    return (
        f"To do: {len(jobs)} of {total} training(s), on {cost.nights:,} night(s); up to {cost.windows:,.0f} windows, "
        f"and {describe_size(cost.cache_bytes)} in {cache_folder()}. It takes roughly {cost.describe_time()} "
        "You can interrupt it: the same command resumes."
    )


def _rates(jobs: Sequence[Job]) -> tuple[Setup | None, list[Rate]]:
    """Return each job's rate. Measured rates are used only if all jobs have one, so no sum mixes two machines."""
    look_up = cache(stored_rate)
    found = [look_up(_paper_of(job.model.architecture), job.precision) for job in jobs]
    measured = [one for one in found if one]
    if len(measured) < len(jobs) or len({setup for setup, _ in measured}) != 1:
        speeds = [job.model.architecture.speed for job in jobs]
        return None, [Rate(speed, 0, speed) for speed in speeds]
    return measured[0][0], [
        _scaled(rate, job.model.architecture) for job, (_, rate) in zip(jobs, measured, strict=True)
    ]


def _paper_of(architecture: Architecture) -> str:
    """Name the paper whose folder defines this network. That paper's benchmarked rate is scaled for it."""
    _, is_papers, module = type(architecture).__module__.partition("dsn_lite.papers.")
    return module.partition(".")[0].replace("_", "-") if is_papers else _LIKE_OWN_NETWORKS


def _scaled(rate: Rate, architecture: Architecture) -> Rate:
    speed = rate.windows_per_second * architecture.speed / rate.nominal_speed
    return replace(rate, windows_per_second=speed, nominal_speed=architecture.speed)


class _Time(NamedTuple):
    once: float
    a_pass: float

    def after(self, passes: float) -> float:
        return self.once + passes * self.a_pass


def _time(job: Job, rate: Rate, length: Length) -> _Time:
    """Estimate a job's time. A measured rate includes the usual validation; a job that validates more gets longer."""
    architecture = job.model.architecture
    epochs_a_window = architecture.context if architecture.stages_whole_window else 1  # each is encoded once
    seconds_a_window = (1 - rate.share_outside_steps) / rate.windows_per_second  # within the steps
    seconds_a_forward = _PREDICTION_SHARE * seconds_a_window

    trained = _windows_a_pass(job, length)
    validated = job.recipe.validations_per_pass * _epochs(job, "validation", length) / epochs_a_window
    a_pass = max(trained / rate.windows_per_second, trained * seconds_a_window + validated * seconds_a_forward)

    predicted = sum(map(length, job.predicted))
    sampled = predicted * (1 + _SAMPLE_SHARE * job.samples) if job.samples else 0
    return _Time(_START_SECONDS + (predicted / epochs_a_window + sampled) * seconds_a_forward, a_pass)


def _likely_passes(job: Job) -> float:
    return min(job.published_passes or job.recipe.max_passes, job.recipe.max_passes)


def _epochs(job: Job, part: str, length: Length) -> float:
    split = job.split
    return sum(map(length, split.parts[part])) * (split.epochs.fraction(part) if split.epochs else 1)


def _windows_a_pass(job: Job, length: Length) -> float:
    recipe = job.recipe
    a_pass = _epochs(job, "train", length) * (BALANCING if recipe.balance else 1)
    if recipe.max_steps:
        a_pass = min(a_pass, recipe.max_steps * recipe.batch_size)
    return a_pass


def _cache_bytes(preprocessing: Preprocessing, leads: int, nights: set[Night], length: Length) -> int:
    """Estimate the size of these nights' cache. If `leads` is 0, the network takes all those of each night's set."""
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
