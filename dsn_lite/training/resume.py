"""How much of a job its run folder holds already."""

from pathlib import Path

from dsn_lite.datasets.dataset import Night
from dsn_lite.errors import InputError
from dsn_lite.training.job import Job, night_key
from dsn_lite.training.run import Run, checkpoint_path, has_record, result_path


def is_finished(job: Job, folder: Path) -> bool:
    run = Run(folder)
    return is_trained(job, run) and not unpredicted(job, run, retry=False)


def is_trained(job: Job, run: Run) -> bool:
    if not has_record(run):
        return False
    if run.record["identity"] == job.identity():
        return bool(run.record["trained"]) and run.model.exists()
    if run.model.exists() or checkpoint_path(run).exists():
        raise InputError(
            f"{run.folder} holds a run with other settings or nights. Choose another --out folder, or delete that one."
        )
    return False  # an attempt that failed before it had anything to lose


def unpredicted(job: Job, run: Run, *, retry: bool) -> list[Night]:
    if run.record.get("samples", 0) < job.samples:
        return job.predicted
    keys = {night: night_key(night) for night in job.predicted}
    return [
        night
        for night, key in keys.items()
        if not result_path(run, key).exists() and (retry or key not in run.record["left_out"])
    ]
