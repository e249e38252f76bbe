"""Running one job in its folder: cache the nights, fit the network, store it, and predict."""

import importlib.util
import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dsn_lite._util.console import track
from dsn_lite._util.outputs import discard_leftovers
from dsn_lite.datasets.dataset import Night
from dsn_lite.errors import InputError, warn
from dsn_lite.legacy.scaling import with_scaling_as_begun
from dsn_lite.models.archive import load_model, save_model
from dsn_lite.models.model import Model
from dsn_lite.recordings.montage import ChannelSpec
from dsn_lite.training.batches import Batches, checked_batches
from dsn_lite.training.cache import CachedNight, in_use
from dsn_lite.training.job import Job, night_content, night_key
from dsn_lite.training.methods import describe_methods, write_methods
from dsn_lite.training.nights import by_people, readable_nights, report_labels
from dsn_lite.training.resume import has_work, is_finished, is_trained, unpredicted
from dsn_lite.training.run import (
    Run,
    checkpoint_path,
    delete_results,
    has_record,
    last_state_path,
    locked_run,
    own_files,
    result_path,
    write_record,
)

# Keras's seed and precision are global to the process, so only one thread may train at a time.
_ONE_AT_A_TIME = threading.Lock()


def run_job(job: Job, folder: Path) -> Run:
    """Do whatever remains of the job. For a finished run, Keras is not loaded."""
    if is_finished(job, folder):
        return Run(folder)
    from dsn_lite.models.runners.device import explaining_memory

    check_machine(job)
    with locked_run(folder) as run, _ONE_AT_A_TIME, explaining_memory():
        if not is_finished(job, folder):  # Another process may have done it meanwhile.
            _complete(with_scaling_as_begun(job, run), run)
            write_methods(run.folder, describe_methods({job.label: [run.record]}))
    return Run(folder)


def check_machine(job: Job) -> None:
    """Refuse what this machine's backend and devices cannot do. Call it before any cost is stated or spent."""
    from dsn_lite.layers.backend import backend
    from dsn_lite.models.runners.device import check_gpus, explaining_memory

    check_gpus(job.devices)
    with explaining_memory():  # A GPU that others have filled fails at its first use.
        backend.device_names(job.devices)
    if job.tensorboard:
        backend.require("--tensorboard")
        if importlib.util.find_spec("tensorboard") is None:
            raise InputError("--tensorboard needs TensorBoard. Install it with: pip install tensorboard")


def _complete(job: Job, run: Run) -> None:
    if job.registered:
        from dsn_lite.layers.backend import keras

        keras.saving.get_custom_objects().update(job.registered)
    trained = is_trained(job, run)
    discard_leftovers(run.folder, own_files(run))
    results = [result_path(run, night_key(night)) for night in job.predicted]
    if results:
        discard_leftovers(results[0].parent, results)
    if trained:
        _predict(job, run, unpredicted(job, run, retry=True))
        return
    _begin_record(job, run)
    if job.split.train:
        _train(job, run)
    else:  # a released model, which only predicts
        _store_model(run, job.model, {})
    _predict(job, run, job.predicted)


def _begin_record(job: Job, run: Run) -> None:
    """Write the record before training. A resumed run keeps its history, which may be all that is left of its state."""
    if has_record(run) and has_work(run):
        kept = run.record
    else:
        kept = {}
        last_state_path(run).unlink(missing_ok=True)  # left by a run whose model was deleted
    values = job.model.sizes() | job.recipe.to_json()
    chosen = {name: values[name] for name in job.overrides}
    own = {"label": job.label, "identity": job.identity(), "trained": False, "left_out": {}, "overrides": chosen}
    own["differences"] = job.differences
    if job.folds:
        own["folds"] = job.folds
    contents = kept.get("contents", {}) | _contents(job.nights)
    write_record(run, kept | own | job.settings() | {"contents": contents})


def _contents(nights: Sequence[Night]) -> dict[str, str]:
    return {night_key(night): night_content(night) for night in track(nights, "Hashing the nights", len(nights))}


def _train(job: Job, run: Run) -> None:
    from dsn_lite.models.runners.device import explaining_memory
    from dsn_lite.training import summary
    from dsn_lite.training.compiling import compiled
    from dsn_lite.training.devices import training_devices
    from dsn_lite.training.fit import fit

    with training_devices(job.precision, job.devices) as devices:
        devices.announce()
        train, validation = _training_nights(job, run)
        labels = report_labels(train, job.label)
        batches = _batches(job, run, train, validation)
        validation = by_people(validation)
        network = compiled(job.model, job.recipe, devices, job.seed)
        network.adapt(night.epochs() for night in train)
        with explaining_memory(_smaller_batches(job)), in_use(train):
            progress = fit(network, devices, batches, validation, job, run)
    trained = replace(job.model, weights=progress.weights, sampling=progress.sampling, stage_weights=None, kept={})
    trained = replace(trained, channels=_channels(job, train))
    summary.save_history(run, progress, train)
    findings = summary.for_record(job, devices, progress, train, validation)
    parameters = sum(math.prod(weight.shape) for weight in network.trainable_weights)
    _store_model(run, trained, findings | {"labels": labels, "trainable_parameters": parameters})
    if not job.keeps_state:
        checkpoint_path(run).unlink(missing_ok=True)
    elif checkpoint_path(run).exists():
        checkpoint_path(run).replace(last_state_path(run))
    summary.warn_unless_better_than_majority(job, progress.history[progress.best], validation)


def _smaller_batches(job: Job) -> str:
    """Suggest half the batch size, in a new folder, since the batch size is part of a run's identity."""
    half = job.recipe.batch_size // 2
    return f"start anew in another --out folder with `dsn-lite train --set batch_size={half}`" if half else ""


def _store_model(run: Run, model: Model, findings: dict[str, Any]) -> None:
    """Save the model, and delete the predictions that an earlier model of this run made."""
    save_model(model, run.model)
    delete_results(run)
    write_record(run, run.record | {"trained": True} | findings)


def _predict(job: Job, run: Run, nights: Sequence[Night]) -> None:
    from dsn_lite.training.devices import training_devices
    from dsn_lite.training.predicting import store_predictions

    samples = max(job.samples, run.record.get("samples", 0))
    cached = readable_nights(job, run, nights)
    with training_devices("float32"):  # as staging does
        store_predictions(job, run, load_model(run.model), cached, samples)
    contents = run.record.get("contents", {}) | _contents(nights)
    write_record(run, run.record | {"samples": samples, "contents": contents})


def _part(job: Job, run: Run, part: str) -> list[CachedNight]:
    wanted = job.split.parts[part]
    readable = readable_nights(job, run, wanted)
    if wanted and not readable:
        raise InputError(run.record["left_out"][night_key(wanted[0])])
    return [night.within(job.split.share(part, night.night.name, night.hypnogram.stages)) for night in readable]


def _training_nights(job: Job, run: Run) -> tuple[list[CachedNight], list[CachedNight]]:
    train, validation = _part(job, run, "train"), _part(job, run, "validation")
    if remarks := [message for night in (*train, *validation) for message in night.warnings]:
        warn(
            f"{job.label}: {len(remarks)} remark(s) on the nights are in {run.folder / 'run.json'}. The first: "
            f"{remarks[0]}"
        )
    return train, validation


def _batches(job: Job, run: Run, train: list[CachedNight], validation: list[CachedNight]) -> Batches:
    if len({night.shape[1] for night in train}) > 1 and not job.recipe.channel_count:
        raise InputError("The nights differ in their number of leads. Name --channels, or set a channel_count.")
    counts_held_out = job.recipe.smoothing == "conditional" and job.recipe.counts_everything
    held_out = [*validation, *readable_nights(job, run, job.split.test)] if counts_held_out else []
    return checked_batches(train, job.model.architecture, job.recipe, job.seed, held_out)


def _channels(job: Job, train: Sequence[CachedNight]) -> tuple[ChannelSpec, ...] | None:
    """For each input, the leads that it was trained on, the commonest first."""
    if job.model.channels is None:
        return None
    used = [[night.channels[index].names[0] for night in train] for index in range(len(job.model.channels))]
    return tuple(
        ChannelSpec(slot.kind, tuple(sorted(dict.fromkeys(names), key=names.count, reverse=True)))
        for slot, names in zip(job.model.channels, used, strict=True)
    )
