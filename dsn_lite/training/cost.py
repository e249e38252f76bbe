"""What a set of jobs will cost at most, from the recordings' headers."""

from collections.abc import Sequence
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
    windows, seconds, cached = 0.0, 0.0, {}
    for job in jobs:
        recipe, model = job.recipe, job.model
        a_pass = sum(map(epochs_of, job.split.train)) * (_BALANCING if recipe.balance else 1)
        trained = recipe.max_passes * (
            min(a_pass, recipe.max_steps * recipe.batch_size) if recipe.max_steps else a_pass
        )
        validated = recipe.max_passes * recipe.validations_per_pass * sum(map(epochs_of, job.split.validation))
        predicted = validated / (model.architecture.context if model.architecture.stages_whole_window else 1) + sum(
            map(epochs_of, job.predicted)
        )
        windows += trained
        seconds += _START_SECONDS + (trained + _PREDICTION_SHARE * predicted) / model.architecture.speed
        for night in (*job.split.train, *job.predicted):
            channels = len(model.channels) if model.channels else _USUAL_CHANNELS
            cached[night, model.preprocessing, channels] = 4 * epochs_of(night) * channels * model.preprocessing.samples
    return (
        f"To do: {len(jobs)} of {total} training(s), on {len({key[0] for key in cached}):,} night(s); "
        f"up to {windows:,.0f} windows, "
        f"roughly {describe_duration(seconds)} on two CPU cores if none stops early, and "
        f"{describe_size(sum(cached.values()))} in {cache_folder()}. You can interrupt it: the same command resumes."
    )


def _scored_epochs(night: Night) -> int:
    try:
        with collected_warnings(quietly=True):
            return int((night.hypnogram(night.open()).stages != UNSCORED).sum())
    except InputError:
        return 0  # reported when it is preprocessed
