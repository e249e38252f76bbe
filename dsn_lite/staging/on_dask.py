"""Staging a batch on a Dask cluster whose workers share this file system."""

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dsn_lite._util.folders import data_folder
from dsn_lite._util.parallel import connect, on_cores
from dsn_lite.errors import warn
from dsn_lite.staging.batch import Batch, Outcome, Task
from dsn_lite.staging.models import portable_name

# In a worker: the latest batch by its key, so that its models are loaded once and not for each night.
_in_hand: dict[str, Batch] = {}


def stage_on_dask(batch: Batch, tasks: Sequence[Task], scheduler: str) -> Iterator[Outcome]:
    """Each night takes one of a worker's threads. Dask gives a lost worker's nights to another."""
    portable = Batch(batch.out.absolute(), _with_absolute_paths(batch.options), batch.resumable)
    sent = [replace(task, night=task.night.absolute()) for task in tasks]
    with connect(scheduler) as client:
        from distributed import as_completed

        futures = client.map(_attempt, sent, batch=portable, batch_key=uuid.uuid4().hex, pure=False)
        night_of = {future: task.night for future, task in zip(futures, tasks, strict=True)}
        for future in as_completed(futures, loop=client.loop):
            yield _received(night_of[future], future)


def _attempt(task: Task, batch: Batch, batch_key: str) -> Outcome:
    if batch_key not in _in_hand:
        _in_hand.clear()
    return on_cores(1, _in_hand.setdefault(batch_key, batch).attempt, task)


def _received(night: Path, future: Any) -> Outcome:
    if future.status != "finished":
        cause = future.exception() if future.status == "error" else future.status
        return Outcome(night, error=f"{night} failed on the cluster: {cause}. The workers' logs may say more.")
    outcome: Outcome = future.result()
    for message in outcome.warnings:
        warn(message)
    if absent := [file for file in outcome.files if not file.exists()]:
        return Outcome(night, error=f"{absent[0]} is not where the worker wrote. Workers must share this file system.")
    return replace(outcome, night=night)


def _with_absolute_paths(options: dict[str, Any]) -> dict[str, Any]:
    """A worker has another working folder, and may have other environment variables."""
    lights = options["lights"]
    return options | {
        "model": list(map(portable_name, options["model"])),
        "data": data_folder(options["data"]),
        "lights": lights and lights.absolute(),
    }
