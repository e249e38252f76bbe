"""Many independent jobs: one after another, or on a Dask cluster."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dsn_lite.errors import InputError
from dsn_lite.progress import say, track
from dsn_lite.training.job import Job, file_name
from dsn_lite.training.resume import is_finished
from dsn_lite.training.run import Run
from dsn_lite.training.trainer import run_job


def run_folder(job: Job, runs: Path) -> Path:
    return runs.absolute() / f"{file_name(job.label)}-{job.identity()[:10]}"


def merged(jobs: Sequence[Job]) -> list[Job]:
    """Jobs that train the same become one that predicts what any of them does."""
    found: dict[tuple[str, str], Job] = {}
    for job in jobs:
        first = found.setdefault(key := (job.label, job.identity()), job)
        found[key] = replace(
            first, also=tuple(dict.fromkeys(first.also + job.also)), samples=max(first.samples, job.samples)
        )
    return list(found.values())


def unfinished(jobs: Sequence[Job], runs: Path) -> list[Job]:
    return [job for job in jobs if not is_finished(job, run_folder(job, runs))]


def run_jobs(jobs: Sequence[Job], runs: Path, scheduler: str | None = None) -> list[Run]:
    """Each job gets a folder below `runs`, named after what it is, so finished work is found again."""
    pending = unfinished(jobs, runs)
    if pending and scheduler:
        _run_on_dask(pending, runs, scheduler)
    else:
        for number, job in enumerate(pending, 1):
            say(f"Job {number} of {len(pending)}: {job.label}")
            run_job(job, run_folder(job, runs))
    return [Run(run_folder(job, runs)) for job in jobs]


def _run_on_dask(jobs: Sequence[Job], runs: Path, scheduler: str) -> None:
    """Dask gives a lost worker's job to another, which resumes from the checkpoint."""
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'dask[distributed]'") from error
    try:
        client = Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler} ({error}). Check the address.") from error
    failures = []
    with client:
        say(f"{len(jobs)} training(s) go to {scheduler}; the workers' logs show their progress.")
        folders = [run_folder(job, runs) for job in jobs]
        futures = {
            client.submit(run_job, job, folder, key=folder.name, pure=False): (job, folder)
            for job, folder in zip(jobs, folders, strict=True)
        }
        for future in track(as_completed(futures, loop=client.loop), "Training on the cluster", len(jobs)):
            job, folder = futures[future]
            if future.status != "finished":
                failures.append(f"{job.label}: {future.exception() if future.status == 'error' else future.status}")
            elif not is_finished(job, folder):
                failures.append(
                    f"{job.label}: {folder} is not where the worker wrote; workers must share this file system."
                )
            else:
                say(f"Finished {job.label}")
    if failures:
        raise InputError(
            f"{len(failures)} of {len(jobs)} trainings failed; the others are kept. The first: {failures[0]}"
        )
