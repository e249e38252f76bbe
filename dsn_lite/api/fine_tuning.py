"""The baselines of a fine-tuning on its held-out nights: the model that it started from, and the default model."""

import os
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.console import track
from dsn_lite._util.folders import user_path
from dsn_lite.datasets.dataset import abridged
from dsn_lite.datasets.splits import Split
from dsn_lite.errors import DsnLiteError, InputError, collected_warnings, warn
from dsn_lite.models import inference
from dsn_lite.models.model import Model
from dsn_lite.nights.subjects import public_subject
from dsn_lite.recordings.hypnogram import on_grid
from dsn_lite.training.cache import CachedNight, cache_nights
from dsn_lite.training.job import Job, night_key
from dsn_lite.training.results import held_out_part, references, stored_agreement
from dsn_lite.training.run import Run, has_record, locked_run, write_record

StagesOf = Callable[[CachedNight], NDArray[np.integer]]


def record_baselines(job: Job, run: Run, data: Path) -> None:
    """Add the baselines' agreement to the run's record. If the default model fails, the next call tries it again."""
    part, known = held_out_part(run.record), dict(run.record.get("baselines", {}))
    if part is None or "default" in known:
        return
    readable = [night for night in job.split.parts[part] if night_key(night) not in run.record["left_out"]]
    nights, faults = cache_nights(readable, job.model)
    if faults or not nights:
        return
    scorings = references(run.results(part))

    def measured(staging: StagesOf, label: str) -> dict[str, Any]:
        staged = [staging(night) for night in track(nights, f"Staging with {label}", len(nights))]
        return stored_agreement(scorings, staged)

    if "before" not in known:
        known["before"] = measured(_by_network(job.model), "the starting model")
    try:
        known["default"] = measured(_by_default(data), "the default model")
    except DsnLiteError as error:
        warn(f"The default model is not in the comparison: {error}")
    if known != run.record.get("baselines"):
        _store(run, known)


def _store(run: Run, baselines: dict[str, Any]) -> None:
    try:
        with locked_run(run.folder) as current:
            write_record(current, current.record | {"baselines": baselines})
    except InputError as error:
        warn(f"The comparison is not stored: {error}")
    run.record |= {"baselines": baselines}


def _by_network(model: Model) -> StagesOf:
    """Return a function that stages a night as the run does with the fine-tuned model, so only the weights differ."""
    from dsn_lite.models.runners.device import built_on_device
    from dsn_lite.models.runners.keras_runner import KerasRunner

    runner = KerasRunner(built_on_device(model))
    return lambda night: inference.predict(runner, model.architecture, night.epochs()).argmax(axis=1)


def _by_default(data: Path) -> StagesOf:
    """Return a function that stages a night as `stage` does, with no options but the user's channels."""
    from dsn_lite.staging.stager import Stager

    stager = cache(lambda channels: Stager(channels=channels or None, data=data))

    def staging(night: CachedNight) -> NDArray[np.integer]:
        with collected_warnings(quietly=True):
            staged = stager(night.night.channels).stage(night.night.open())
        return on_grid(staged.hypnogram, night.hypnogram.onset, len(night.hypnogram)).stages

    return staging


def warn_of_nights_seen(start: object, splits: Iterable[Split]) -> None:
    """Warn if `start` was trained on held-out nights or on their subjects. Only a run records its training nights."""
    if isinstance(start, str | os.PathLike):
        path = user_path(start)
        start = Run(path.parent if path.is_file() else path)
    if not isinstance(start, Run) or not has_record(start):
        return
    seen = {night["key"] for night in start.record["split"]["train"]}
    held_out = [night for split in splits for night in (*split.test, *split.validation)]
    people = {public_subject(night["name"]) for night in start.record["split"]["train"]} - {None}
    if names := sorted({night.name for night in held_out if night_key(night) in seen}):
        warn(f"{start.folder} has learnt from held-out nights ({abridged(names)}), so their agreement is too high.")
    elif names := sorted({night.name for night in held_out if public_subject(night.name) in people}):
        warn(f"{start.folder} has learnt from the subjects of held-out nights ({abridged(names)}), and is favoured.")
