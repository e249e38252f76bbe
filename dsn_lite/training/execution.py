"""Doing a job in its run folder: skipping what is finished, and keeping other processes out."""

import threading
from pathlib import Path

from filelock import FileLock, Timeout

from dsn_lite.datasets.dataset import Night
from dsn_lite.errors import InputError
from dsn_lite.progress import say
from dsn_lite.training.job import Job, night_key
from dsn_lite.training.run import Run, checkpoint_path, has_record, result_path, write_record

# Keras's seed and precision belong to the process, so its threads must take turns.
_ONE_AT_A_TIME = threading.Lock()


def is_finished(job: Job, folder: Path) -> bool:
    run = Run(folder)
    return _is_trained(job, run) and not _unpredicted(job, run, retry=False)


def run_job(job: Job, folder: Path) -> Run:
    if is_finished(job, folder):
        return Run(folder)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say(f"Another process is working in {folder}; waiting for it.")
        lock.acquire()
    try:
        with _ONE_AT_A_TIME:
            _complete(job, Run(folder))
    finally:
        lock.release()
    return Run(folder)


def _complete(job: Job, run: Run) -> None:
    if is_finished(job, run.folder):
        return
    from dsn_lite.training.work import work

    trained = _is_trained(job, run)
    for partial in run.folder.rglob(".*.partial*"):
        partial.unlink()  # left by a process that was killed
    if not trained:
        if not has_record(run) and run.model.exists():
            raise InputError(f"{run.model} exists and would be overwritten. Choose another --out folder.")
        write_record(
            run, {"label": job.label, "identity": job.identity(), "trained": False, "left_out": {}} | job.settings()
        )
    work(job, run, _unpredicted(job, run, retry=True) if trained else job.predicted)


def _is_trained(job: Job, run: Run) -> bool:
    if not has_record(run):
        return False
    if run.record["identity"] == job.identity():
        return bool(run.record["trained"]) and run.model.exists()
    if run.model.exists() or checkpoint_path(run).exists():
        raise InputError(
            f"{run.folder} holds a run with other settings or nights. Choose another --out folder, or delete that one."
        )
    return False  # an attempt that failed before it had anything to lose


def _unpredicted(job: Job, run: Run, *, retry: bool) -> list[Night]:
    if run.record.get("samples", 0) < job.samples:
        return job.predicted
    keys = {night: night_key(night) for night in job.predicted}
    return [
        night
        for night, key in keys.items()
        if not result_path(run, key).exists() and (retry or key not in run.record["left_out"])
    ]
