"""Running many independent jobs, one after another or on a Dask cluster."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from dsn_lite._util.console import say, track, without_repeats
from dsn_lite._util.fingerprints import fingerprint
from dsn_lite._util.parallel import connect
from dsn_lite.errors import DeviceError, InputError
from dsn_lite.experiments.cost import describe_cost
from dsn_lite.experiments.design import design_of
from dsn_lite.training.job import Job
from dsn_lite.training.resume import is_finished, run_folder
from dsn_lite.training.run import Run
from dsn_lite.training.trainer import check_machine, run_job

Finished = Callable[[Job, Path], None]


def merged(jobs: Sequence[Job]) -> list[Job]:
    """Merge the jobs that describe the same training into one job, which predicts the nights of all of them."""
    distinct: dict[str, Job] = {}
    for job in jobs:
        first = distinct.setdefault(key := fingerprint(design_of(job)), job)
        distinct[key] = replace(
            first, also=tuple(dict.fromkeys(first.also + job.also)), samples=max(first.samples, job.samples)
        )
    return list(distinct.values())


def named_folders(jobs: Sequence[Job], runs: Path) -> dict[Path, Job]:
    """Give each job a folder below `runs`. The folder is named after the job, so finished work is found again."""
    return {run_folder(job, runs): job for job in jobs}


def state_cost(folders: Mapping[Path, Job], *, trains_here: bool) -> list[Job]:
    """Say what the unfinished jobs cost, and return them. If they train on this machine, first check that it can."""
    if pending := [job for folder, job in folders.items() if not is_finished(job, folder)]:
        if trains_here:
            check_machine(pending[0])
        say(describe_cost(pending, len(folders)))
    return pending


def run_jobs(
    jobs: Sequence[Job], runs: Path, scheduler: str | None = None, finished: Finished = lambda job, folder: None
) -> list[Run]:
    return run_in(named_folders(jobs, runs), scheduler, finished)


def run_in(
    folders: Mapping[Path, Job], scheduler: str | None = None, finished: Finished = lambda job, folder: None
) -> list[Run]:
    """Run each job in its folder, and call `finished` for each, including those that were finished already."""
    pending = {}
    for folder, job in folders.items():
        if is_finished(job, folder):
            finished(job, folder)
        else:
            pending[folder.absolute()] = job
    if pending and scheduler:
        _run_on_dask(pending, scheduler, finished)
    else:
        with without_repeats():
            for number, (folder, job) in enumerate(pending.items(), 1):
                say(f"Job {number} of {len(pending)}: {_title(job, folder)}")
                run_job(job, folder)
                finished(job, folder)
    return list(map(Run, folders))


def _title(job: Job, folder: Path) -> str:
    return f"{job.label}, {folder.name}" if job.folds else job.label


def _run_on_dask(folders: Mapping[Path, Job], scheduler: str, finished: Finished) -> None:
    """Run the jobs on a cluster. Dask gives a lost worker's job to another, which resumes from the checkpoint."""
    failures = []
    with connect(scheduler) as client:
        from distributed import as_completed

        say(f"{len(folders)} training(s) go to {scheduler}; the workers' logs show their progress.")
        futures = {
            client.submit(_run_on_worker, job, folder, key=_task_name(job, folder), pure=False): (job, folder)
            for folder, job in folders.items()
        }
        for future in track(as_completed(futures, loop=client.loop), "Training on the cluster", len(folders)):
            job, folder = futures[future]
            title = _title(job, folder)
            if future.status != "finished":
                failures.append(f"{title}: {future.exception() if future.status == 'error' else future.status}")
            elif refusal := future.result():
                failures.append(f"{title}: {refusal}")
            elif not is_finished(job, folder):
                failures.append(
                    f"{title}: {folder} is not where the worker wrote; workers must share this file system."
                )
            else:
                finished(job, folder)
                say(f"Finished {title}")
    if failures:
        raise InputError(
            f"{len(failures)} of {len(folders)} trainings failed; the others are kept. The first: {failures[0]}"
        )


def _run_on_worker(job: Job, folder: Path) -> str | None:
    """Run a job, and return a device's failure as text.

    As an exception it would keep the GPU's tensors alive, and the client would need the backend to read it.
    """
    try:
        run_job(job, folder)
    except DeviceError as error:
        return str(error)
    return None


def _task_name(job: Job, folder: Path) -> str:
    """Give each job its own name, since Dask treats tasks with the same name as one task."""
    return f"{folder.name}-{fingerprint(str(folder), job.identity())}"
