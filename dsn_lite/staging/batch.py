"""Staging nights into a folder: several at once, here or on a Dask cluster, and passing over those that are done."""

import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from dsn_lite import __version__
from dsn_lite._util.fingerprints import fingerprint, of_content
from dsn_lite._util.folders import data_folder
from dsn_lite._util.outputs import all_or_none, discard_leftovers
from dsn_lite._util.parallel import connect, cores, in_parallel, on_cores
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.models.archive import describe
from dsn_lite.models.description import of_weights
from dsn_lite.recordings.hypnogram import UNSCORED
from dsn_lite.staging.destinations import add_receipt, free_stem, has_receipt, output_paths, output_stems
from dsn_lite.staging.models import load_members, portable_name
from dsn_lite.staging.prediction import Prediction
from dsn_lite.staging.stager import Stager

# Each night in hand takes memory. Further cores go to the nights' own batches of windows.
_MOST_JOBS = 8


@dataclass(frozen=True)
class Task:
    """`reserved` are the other nights' stems that a number after this one could give."""

    night: Path
    stem: str
    reserved: Sequence[str]


@dataclass(frozen=True)
class NightOutcome:
    """What became of one night. With neither `summary` nor `error`, it had been done before."""

    night: Path
    files: Sequence[Path] = ()
    summary: str = ""
    channels: Sequence[str] = ()
    warnings: Sequence[str] = ()
    error: str = ""


@dataclass(frozen=True)
class Batch:
    """`options` are those of `Stager`, with a list of models. A `resumable` batch leaves and honours receipts."""

    out: Path
    options: dict[str, Any]
    resumable: bool

    def plan(self, nights: Sequence[Path]) -> list[Task]:
        """Also finds what would fail for every night, and clears what a killed run left."""
        _ = self._stager
        if self.resumable:
            self._stager.load()
        stems = output_stems(nights)
        discard_leftovers(self.out, (path for stem in stems for path in output_paths(self.out, stem)))
        with_suffix = defaultdict(list)
        for stem in stems:
            with_suffix[stem.rpartition("_")[0].casefold()].append(stem)
        return [Task(night, stem, with_suffix[stem.casefold()]) for night, stem in zip(nights, stems, strict=True)]

    def stage(self, tasks: Sequence[Task], jobs: int | None = None) -> Iterator[NightOutcome]:
        threads = min(jobs or min(cores(), _MOST_JOBS), len(tasks))
        with threadpool_limits(1, "blas"):  # Its threads spin between calls, and the products here are small.
            yield from in_parallel(self.attempt, tasks, threads)

    def attempt(self, task: Task) -> NightOutcome:
        """A night that fails does not stop the others."""
        try:
            files = output_paths(self.out, task.stem)
            if self.resumable and has_receipt(files, task.night, self._settings):
                return NightOutcome(task.night, files)
            return self._write(task, self._stager.stage(task.night))
        except InputError as error:
            return NightOutcome(task.night, error=str(error))
        except MemoryError:
            remedy = "Lower --jobs, name fewer --channels, or export a shorter part."
            return NightOutcome(task.night, error=f"{task.night} does not fit in memory. {remedy}")

    def _write(self, task: Task, prediction: Prediction) -> NightOutcome:
        with collected_warnings() as messages:
            files = output_paths(self.out, free_stem(task.night, self.out, task.stem, task.reserved))
            if prediction.unfamiliar:
                warn(f"{task.night} looks unfamiliar to the model. Check its channels, and have a person score it.")
        report, table, annotations = files
        with all_or_none() as pending:
            prediction.write_report(report)
            prediction.write_csv(table)
            prediction.write_edf(annotations)
            if self.resumable:
                temporary_of = {target: temporary for temporary, target in pending.items()}
                add_receipt([temporary_of[file] for file in files], task.night, self._settings)
        return NightOutcome(
            task.night, files, _summary(prediction), prediction.channels, (*prediction.warnings, *messages)
        )

    @cached_property
    def _stager(self) -> Stager:
        return Stager(**self.options)

    @cached_property
    def _settings(self) -> str:
        """A hash of all beside the recording that decides a night's outputs."""
        options = dict(self.options)
        names, data, lights = options.pop("model"), data_folder(options.pop("data")), options.pop("lights")
        members = [member for name in names for member in load_members(name, data, exact=options["exact"])]
        models = [(describe(member), of_weights(member.weights)) for member in members]
        return fingerprint(__version__, models, lights and of_content(lights), options)


def _summary(prediction: Prediction) -> str:
    epochs = f"{len(prediction.hypnogram):,} epochs"
    unstaged = int((prediction.hypnogram.stages == UNSCORED).sum())
    if unstaged == len(prediction.hypnogram):
        return f"{epochs}, none of which has a usable signal"
    parts = [epochs, f"{unstaged:,} without a usable signal"] if unstaged else [epochs]
    parts += [f"{prediction.statistics()['sleep_min']:.0f} min of sleep", f"{prediction.review.sum()} to review"]
    return ", ".join([*parts, f"expected agreement {prediction.expected_agreement:.0%}"])


# In a worker: the latest batch by its key, so that its models are loaded once and not for each night.
_in_hand: dict[str, Batch] = {}


def stage_on_dask(batch: Batch, tasks: Sequence[Task], scheduler: str) -> Iterator[NightOutcome]:
    """Each night takes one of a worker's threads. Dask gives a lost worker's nights to another."""
    portable = Batch(batch.out.absolute(), _with_absolute_paths(batch.options), batch.resumable)
    sent = [replace(task, night=task.night.absolute()) for task in tasks]
    with connect(scheduler) as client:
        from distributed import as_completed

        futures = client.map(_attempt, sent, batch=portable, batch_key=uuid.uuid4().hex, pure=False)
        night_of = {future: task.night for future, task in zip(futures, tasks, strict=True)}
        for future in as_completed(futures, loop=client.loop):
            yield _received(night_of[future], future)


def _attempt(task: Task, batch: Batch, batch_key: str) -> NightOutcome:
    if batch_key not in _in_hand:
        _in_hand.clear()
    return on_cores(1, _in_hand.setdefault(batch_key, batch).attempt, task)


def _received(night: Path, future: Any) -> NightOutcome:
    if future.status != "finished":
        cause = future.exception() if future.status == "error" else future.status
        return NightOutcome(night, error=f"{night} failed on the cluster: {cause}. The workers' logs may say more.")
    outcome: NightOutcome = future.result()
    for message in outcome.warnings:
        warn(message)
    if absent := [file for file in outcome.files if not file.exists()]:
        return NightOutcome(
            night, error=f"{absent[0]} is not where the worker wrote. Workers must share this file system."
        )
    return replace(outcome, night=night)


def _with_absolute_paths(options: dict[str, Any]) -> dict[str, Any]:
    """A worker has another working folder, and may have other environment variables."""
    lights = options["lights"]
    return options | {
        "model": list(map(portable_name, options["model"])),
        "data": data_folder(options["data"]),
        "lights": lights and lights.absolute(),
    }
