"""The summary of a finished training: its part of the record, its history plot, and a check of its accuracy."""

import platform
from collections import Counter
from collections.abc import Sequence
from datetime import date
from importlib.metadata import version
from typing import Any

import numpy as np

from dsn_lite import __version__
from dsn_lite._util.outputs import atomic_path
from dsn_lite.datasets.simulator.nights import is_simulated
from dsn_lite.errors import warn
from dsn_lite.layers.backend import BACKEND_NAME
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED
from dsn_lite.report.charts import plot_history
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.checkpoint import Progress
from dsn_lite.training.devices import Devices
from dsn_lite.training.job import Job
from dsn_lite.training.run import Run, history_path
from dsn_lite.training.subjects import has_unknown_subject

_LIBRARIES = (BACKEND_NAME, "keras", "numpy", "scipy")


def for_record(
    job: Job, devices: Devices, progress: Progress, train: Sequence[CachedNight], validation: Sequence[CachedNight]
) -> dict[str, Any]:
    """Return what `run.json` says of the training."""
    own = {"dsn-lite": __version__, "python": platform.python_version()}
    return {
        "date": date.today().isoformat(),
        "command": job.command,
        "data_sets": sorted({night.dataset.name for night in job.nights if not night._arrays}),
        "unknown_subjects": sum(has_unknown_subject(night) and not is_simulated(night.name) for night in job.nights),
        "fine_tuned": job.model.weights is not None,
        "leads": _leads([*train, *validation]),
        "sizes": job.model.sizes(),
        "versions": own | {name: version(name) for name in _LIBRARIES},
        "backend": BACKEND_NAME,
        "devices": devices.names,
        "precision": devices.precision,
        "class_counts": {"train": _class_counts(train), "validation": _class_counts(validation)},
        "remarks": [remark for night in (*train, *validation) for remark in _remarks(night)],
        "history": progress.history,
        "best": progress.best,
    }


def save_history(run: Run, progress: Progress, train: Sequence[CachedNight]) -> None:
    simulated = any(is_simulated(cached.night.name) for cached in train)
    with atomic_path(history_path(run)) as temporary:
        plot_history(progress.history, progress.best, simulated).savefig(temporary, dpi=120)


def _remarks(cached: CachedNight) -> list[str]:
    return [*cached.warnings, *(f"{cached.night.name}: {sentence}" for sentence in cached.stand_ins)]


def _leads(nights: Sequence[CachedNight]) -> list[dict[str, Any]]:
    """List each lead that was read, with the number of nights that had it."""
    counts = Counter((lead.kind, lead.names[0]) for night in nights for lead in dict.fromkeys(night.channels))
    return [{"kind": kind, "name": name, "nights": count} for (kind, name), count in counts.most_common()]


def _class_counts(nights: Sequence[CachedNight]) -> dict[str, int]:
    counts = np.zeros(len(STAGES), dtype=int)
    for night in nights:
        counts += np.bincount(night.targets[night.targets != UNSCORED], minlength=len(STAGES))
    return dict(zip(STAGES, counts.tolist(), strict=True))


def warn_unless_better_than_majority(job: Job, best: dict[str, float], validation: Sequence[CachedNight]) -> None:
    counts = _class_counts(validation)
    stage = max(counts, key=counts.__getitem__)
    if "accuracy" in best and best["accuracy"] <= (share := counts[stage] / sum(counts.values())):
        warn(
            f"{job.label} is no better than always answering {stage}: validation accuracy {best['accuracy']:.2f} "
            f"against {share:.2f}. Check the channels, the scorings' codes and alignment, or train for longer."
        )
