"""Checking whether a run's folder belongs to a job, and how much of the job is done."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from dsn_lite._util.fingerprints import fingerprint
from dsn_lite.datasets.dataset import Night
from dsn_lite.errors import InputError
from dsn_lite.training.job import Job, file_name, night_content, night_key
from dsn_lite.training.run import Run, checkpoint_path, has_record, own_files, result_path

# These settings only say when to stop, so a run with lower values can be continued with higher ones.
_LIMITS = ("max_passes", "patience")


def run_folder(job: Job, runs: Path) -> Path:
    """Return a folder that is named after the job's label and hash, so that finished work is found again."""
    run = Run(runs.absolute() / f"{file_name(job.label)}-{job.identity()[:10]}")
    if has_record(run) and _changed(run, job.nights):
        contents = fingerprint([night_content(night) for night in job.nights])
        return run.folder.with_name(f"{run.folder.name}-{contents[:10]}")
    return run.folder


def is_finished(job: Job, folder: Path) -> bool:
    run = Run(folder)
    return is_trained(job, run) and not unpredicted(job, run, retry=False)


def is_trained(job: Job, run: Run) -> bool:
    """Return True if the folder holds this job's trained model.

    Raise if it holds another run, or a user's file, which this job would overwrite.
    """
    # Look for these before the record: another process writes the record first, and might begin in between.
    taken = [path for path in own_files(run) if path.exists()]
    if not has_record(run):
        if taken:
            raise InputError(f"{taken[0]} exists and would be overwritten. Choose another --out folder.")
        return False
    if has_work(run) and (conflict := _conflict(job, run)):
        raise InputError(
            f"{run.folder} holds a run with other settings or nights ({conflict}). "
            "Choose another --out folder, or delete that one."
        )
    return bool(run.record["trained"]) and run.model.exists() and run.record["identity"] == job.identity()


def has_work(run: Run) -> bool:
    """Return True if the run has a model or a checkpoint. Without either, nothing is lost by starting again."""
    return run.model.exists() or checkpoint_path(run).exists()


def unpredicted(job: Job, run: Run, *, retry: bool) -> list[Night]:
    if run.record.get("samples", 0) < job.samples:
        return job.predicted
    changed = _changed(run, job.predicted)

    def is_settled(key: str) -> bool:
        return result_path(run, key).exists() or (key in run.record["left_out"] and not retry)

    return [night for night in job.predicted if night in changed or not is_settled(night_key(night))]


def _conflict(job: Job, run: Run) -> str | None:
    if not is_same_but_for_limits(job, run):
        return _difference(job, run)
    for name, stored in _limits(run).items():
        if getattr(job.recipe, name) < stored:
            return f"its {name} is {stored}, and can only be raised"
    changed = _changed(run, job.nights)
    return f"{changed[0].signals} or its scoring has changed" if changed else None


def _limits(run: Run) -> dict[str, Any]:
    return {name: run.record["recipe"][name] for name in _LIMITS}


def is_same_but_for_limits(job: Job, run: Run) -> bool:
    return bool(replace(job, recipe=replace(job.recipe, **_limits(run))).identity() == run.record["identity"])


def _changed(run: Run, nights: list[Night]) -> list[Night]:
    """List the nights whose content differs from the run's record. A record without `contents` shows no changes."""
    stored = run.record.get("contents", {})
    return [night for night in nights if (key := night_key(night)) in stored and stored[key] != night_content(night)]


def _difference(job: Job, run: Run) -> str:
    """Describe the first difference between the job and the run."""
    wanted, stored = job.settings(), run.record
    if stored.get("label") != job.label:
        return f"it is of {stored.get('label')}"
    if stored.get("seed") != job.seed:
        return f"its seed is {stored.get('seed')}"
    if stored["split"] != wanted["split"]:
        return "its nights, their channels or their split differ"
    if stored.get("starting_weights") != wanted["starting_weights"]:
        return "it started from other weights"
    for name, value in stored["recipe"].items():
        if name not in _LIMITS and fingerprint(value) != fingerprint(wanted["recipe"].get(name)):
            return f"its {name} is {value}"
    for name, value in stored["model"]["architecture"].items():
        if name in job.model.sizes() and value != wanted["model"]["architecture"][name]:
            return f"its {name} is {value}"
    return "its layers, what is frozen, its loss or its optimiser differ"
