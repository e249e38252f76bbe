"""The work of one job: cache the nights, fit the network, store it, and predict."""

import platform
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version

import numpy as np

from dsn_lite import __version__
from dsn_lite.datasets.dataset import Night
from dsn_lite.errors import InputError, warn
from dsn_lite.outputs import atomic_path
from dsn_lite.progress import track
from dsn_lite.psg.hypnogram import STAGES, UNSCORED
from dsn_lite.psg.montage import Slot
from dsn_lite.report.training_plots import plot_history
from dsn_lite.training import inference
from dsn_lite.training.archive import load_model, save_model
from dsn_lite.training.batches import Batches
from dsn_lite.training.cache import CachedNight, cache_nights
from dsn_lite.training.devices import training_devices
from dsn_lite.training.fit import Progress, compiled, fit
from dsn_lite.training.job import Job, night_key
from dsn_lite.training.keras_runner import KerasRunner
from dsn_lite.training.model import Model
from dsn_lite.training.monte_carlo import Sampler
from dsn_lite.training.run import NightResult, Run, checkpoint_path, write_record, write_result
from dsn_lite.training.targets import conditional_matrix

_LIBRARIES = ("tensorflow", "keras", "numpy", "scipy")


def work(job: Job, run: Run, nights: Sequence[Night]) -> None:
    """Train unless the run has been trained, then predict `nights`."""
    if not job.split.train:  # a released model, which only predicts
        save_model(job.model, run.model)
        write_record(run, run.record | {"trained": True})
    elif not run.record["trained"]:
        _train(job, run)
    cached, samples = _cached(job, run, nights), max(job.samples, run.record.get("samples", 0))
    with training_devices("float32"):  # as staging does
        _predict(job, run, load_model(run.model), cached, samples)
    write_record(run, run.record | {"samples": samples})


def _train(job: Job, run: Run) -> None:
    train, validation = (_cached(job, run, nights) for nights in (job.split.train, job.split.validation))
    for found, wanted in ((train, job.split.train), (validation, job.split.validation)):
        if wanted and not found:
            raise InputError(run.record["left_out"][night_key(wanted[0])])
    matrix = None
    if job.recipe.smoothing == "conditional":
        counted = [*train, *validation, *_cached(job, run, job.split.test)] if job.recipe.counts_everything else train
        matrix = conditional_matrix(night.hypnogram.stages for night in counted)
    batches = Batches(train, job.model.architecture, job.recipe, job.seed, matrix)
    if not batches.class_counts.any():
        raise InputError(
            f"{train[0].night.signals} has no signal in any scored epoch. Check the scoring and --channels."
        )
    if remarks := [message for night in (*train, *validation) for message in night.warnings]:
        warn(
            f"{job.label}: {len(remarks)} remark(s) on the nights are in {run.folder / 'run.json'}. The first: "
            f"{remarks[0]}"
        )

    with training_devices(job.precision) as devices:
        network = compiled(job.model, job.recipe, devices, job.seed)
        if job.model.weights is None:
            network.adapt(night.epochs() for night in train)
        progress = fit(network, batches, validation, checkpoint_path(run), job.label)
    trained = replace(job.model, channels=_channels(job, train), weights=progress.weights, sampling=progress.sampling)
    save_model(trained, run.model)
    _save_history(run, progress)
    outcome = {
        "trained": True,
        "versions": {"dsn-lite": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        "devices": devices.names,
        "precision": devices.precision,
        "class_counts": {"train": _class_counts(train), "validation": _class_counts(validation)},
        "remarks": remarks,
        "history": progress.history,
        "best": progress.best,
    }
    write_record(run, run.record | outcome)
    checkpoint_path(run).unlink()
    _warn_unless_better_than_majority(job, progress.history[progress.best], validation)


def _save_history(run: Run, progress: Progress) -> None:
    with atomic_path(run.folder / "history.png") as temporary:
        plot_history(progress.history, progress.best).savefig(temporary, dpi=120)


def _predict(job: Job, run: Run, model: Model, nights: Sequence[CachedNight], count: int) -> None:
    if not nights:
        return
    runner = KerasRunner(model.build())
    sampler = Sampler(model.for_sampling().build(), model.architecture) if count else None
    for night in track(nights, f"{job.label}: predicting", len(nights)):
        probabilities = inference.predict(runner, model.architecture, night.epochs())
        samples = sampler.sample(night.epochs(), count, job.seed) if sampler else np.empty((0, *probabilities.shape))
        scored = night.hypnogram
        result = NightResult(night.night.name, night.night.subject, scored.onset, scored.stages, probabilities, samples)
        write_result(run, night_key(night.night), result)


def _cached(job: Job, run: Run, nights: Sequence[Night]) -> list[CachedNight]:
    """A night that cannot be read is left out, with a warning and an entry in the record."""
    found, faults = cache_nights(nights, job.model)
    readable = {night_key(night.night) for night in found}
    left_out = {key: cause for key, cause in run.record["left_out"].items() if key not in readable}
    for night, cause in faults.items():
        if found and night_key(night) not in left_out:
            warn(f"Left out: {cause}")
        left_out[night_key(night)] = cause
    if left_out != run.record["left_out"]:
        write_record(run, run.record | {"left_out": left_out})
    return found


def _channels(job: Job, train: Sequence[CachedNight]) -> tuple[Slot, ...] | None:
    """For each input, the leads that it was trained on, the commonest first."""
    if job.model.channels is None:
        return None
    used = [[night.channels[index].names[0] for night in train] for index in range(len(job.model.channels))]
    return tuple(
        Slot(slot.kind, tuple(sorted(dict.fromkeys(names), key=names.count, reverse=True)))
        for slot, names in zip(job.model.channels, used, strict=True)
    )


def _class_counts(nights: Sequence[CachedNight]) -> dict[str, int]:
    counts = np.zeros(len(STAGES), dtype=int)
    for night in nights:
        counts += np.bincount(night.targets[night.targets != UNSCORED], minlength=len(STAGES))
    return dict(zip(STAGES, counts.tolist(), strict=True))


def _warn_unless_better_than_majority(job: Job, best: dict[str, float], validation: Sequence[CachedNight]) -> None:
    counts = _class_counts(validation)
    stage = max(counts, key=counts.__getitem__)
    if any(counts.values()) and best["accuracy"] <= (share := counts[stage] / sum(counts.values())):
        warn(
            f"{job.label} is no better than always answering {stage}: validation accuracy {best['accuracy']:.2f} "
            f"against {share:.2f}. Check the channels, the scorings' codes and alignment, or train for longer."
        )
