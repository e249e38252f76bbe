"""Doing one job in its run folder: cache the nights, fit the network, store it, and predict."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from filelock import AcquireReturnProxy, FileLock, Timeout

from dsn_lite.datasets.dataset import Night
from dsn_lite.errors import InputError, warn
from dsn_lite.models.archive import load_model, save_model
from dsn_lite.progress import say
from dsn_lite.psg.montage import Slot
from dsn_lite.training.batches import Batches
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.job import Job, night_key
from dsn_lite.training.nights import readable_nights
from dsn_lite.training.resume import is_finished, is_trained, unpredicted
from dsn_lite.training.run import Run, checkpoint_path, has_record, write_record
from dsn_lite.training.targets import conditional_matrix

# Keras's seed and precision belong to the process, so its threads must take turns.
_ONE_AT_A_TIME = threading.Lock()


def run_job(job: Job, folder: Path) -> Run:
    """Does what is left to do. A finished run loads no TensorFlow."""
    if is_finished(job, folder):
        return Run(folder)
    with _locked(folder), _ONE_AT_A_TIME:
        if not is_finished(job, folder):  # Another process may have done it meanwhile.
            _complete(job, Run(folder))
    return Run(folder)


def _locked(folder: Path) -> AcquireReturnProxy:
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        return lock.acquire(timeout=0)
    except Timeout:
        say(f"Another process is working in {folder}; waiting for it.")
        return lock.acquire()


def _complete(job: Job, run: Run) -> None:
    trained = is_trained(job, run)
    for partial in run.folder.rglob(".*.partial*"):
        partial.unlink()  # left by a process that was killed
    if trained:
        _predict(job, run, unpredicted(job, run, retry=True))
        return
    if not has_record(run) and run.model.exists():
        raise InputError(f"{run.model} exists and would be overwritten. Choose another --out folder.")
    write_record(
        run, {"label": job.label, "identity": job.identity(), "trained": False, "left_out": {}} | job.settings()
    )
    if job.split.train:
        _train(job, run)
    else:  # a released model, which only predicts
        save_model(job.model, run.model)
        write_record(run, run.record | {"trained": True})
    _predict(job, run, job.predicted)


def _train(job: Job, run: Run) -> None:
    from dsn_lite.training import summary
    from dsn_lite.training.compiling import compiled
    from dsn_lite.training.devices import training_devices
    from dsn_lite.training.fit import fit

    train, validation = _training_nights(job, run)
    batches = _batches(job, run, train, validation)
    with training_devices(job.precision) as devices:
        network = compiled(job.model, job.recipe, devices, job.seed)
        if job.model.weights is None:
            network.adapt(night.epochs() for night in train)
        progress = fit(network, batches, validation, checkpoint_path(run), job.label)
    trained = replace(job.model, channels=_channels(job, train), weights=progress.weights, sampling=progress.sampling)
    save_model(trained, run.model)
    summary.save_history(run, progress)
    write_record(run, run.record | {"trained": True} | summary.summary(devices, progress, train, validation))
    checkpoint_path(run).unlink()
    summary.warn_unless_better_than_majority(job, progress.history[progress.best], validation)


def _predict(job: Job, run: Run, nights: Sequence[Night]) -> None:
    from dsn_lite.training.devices import training_devices
    from dsn_lite.training.predictions import store_predictions

    samples = max(job.samples, run.record.get("samples", 0))
    cached = readable_nights(job, run, nights)
    with training_devices("float32"):  # as staging does
        store_predictions(job, run, load_model(run.model), cached, samples)
    write_record(run, run.record | {"samples": samples})


def _training_nights(job: Job, run: Run) -> tuple[list[CachedNight], list[CachedNight]]:
    train, validation = (readable_nights(job, run, nights) for nights in (job.split.train, job.split.validation))
    for found, wanted in ((train, job.split.train), (validation, job.split.validation)):
        if wanted and not found:
            raise InputError(run.record["left_out"][night_key(wanted[0])])
    if remarks := [message for night in (*train, *validation) for message in night.warnings]:
        warn(
            f"{job.label}: {len(remarks)} remark(s) on the nights are in {run.folder / 'run.json'}. The first: "
            f"{remarks[0]}"
        )
    return train, validation


def _batches(job: Job, run: Run, train: list[CachedNight], validation: list[CachedNight]) -> Batches:
    matrix = None
    if job.recipe.smoothing == "conditional":
        counted = list(train)
        if job.recipe.counts_everything:
            counted += [*validation, *readable_nights(job, run, job.split.test)]
        matrix = conditional_matrix(night.hypnogram.stages for night in counted)
    batches = Batches(train, job.model.architecture, job.recipe, job.seed, matrix)
    if not batches.class_counts.any():
        raise InputError(
            f"{train[0].night.signals} has no signal in any scored epoch. Check the scoring and --channels."
        )
    return batches


def _channels(job: Job, train: Sequence[CachedNight]) -> tuple[Slot, ...] | None:
    """For each input, the leads that it was trained on, the commonest first."""
    if job.model.channels is None:
        return None
    used = [[night.channels[index].names[0] for night in train] for index in range(len(job.model.channels))]
    return tuple(
        Slot(slot.kind, tuple(sorted(dict.fromkeys(names), key=names.count, reverse=True)))
        for slot, names in zip(job.model.channels, used, strict=True)
    )
