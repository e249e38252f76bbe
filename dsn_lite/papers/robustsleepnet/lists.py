"""The authors' lists of nights and their folds, from the small files beside their training scripts."""

import json
import random
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.downloads.manifest import obtain
from dsn_lite.datasets.splits import Split, given_folds

# The columns of Table II whose folds a file fixes. The others' depend on the order in which a disk listed the nights.
FOLD_FILES = {
    "MASS": "mass",
    "MASS SS1": "mass_ss1",
    "MASS SS3": "mass_ss3",
    "SC 39": "sleep_cassette_39",
    "SC 39 in bed": "sleep_cassette_39_in_bed",
    "SC 153": "sleep_cassette_153",
    "SC 153 in bed": "sleep_cassette_153_in_bed",
    "ST": "sleep_telemetry",
    "ST in bed": "sleep_telemetry_in_bed",
    "Sleep-EDF": "sleep_edf_extended",
    "Sleep-EDF in bed": "sleep_edf_extended_in_bed",
}
_VALIDATION_SEED = 2019


def ranked_names(dataset: str, data: Path) -> list[str]:
    """The nights that the authors took of a set, from the one that scored best from scratch to the worst."""
    scores = _read(f"perf_by_records/{dataset}.json", data)
    return [_our_name(record) for record in sorted(scores, key=lambda record: -scores[record])]


def authors_folds(title: str, nights: Sequence[Night], data: Path) -> list[Split]:
    """Their listed subjects are cut into equal runs. One of the other folds, drawn by a fixed seed, validates."""
    stored = _read(f"supervised_learning_split/{FOLD_FILES[title]}.json", data)["args"]
    subjects = [entry["subject"].removesuffix(" PSG") for entry in stored["subjects"]]
    folds = [run.tolist() for run in np.array_split(subjects, stored["n_folds"])]
    chosen = []
    for index, test in enumerate(folds):
        others = folds[:index] + folds[index + 1 :]
        random.Random(_VALIDATION_SEED + index).shuffle(others)
        chosen.append((others[0], test))
    return given_folds(nights, chosen)


def _read(name: str, data: Path) -> Any:
    [path] = obtain([f"robustsleepnet/scripts/train/config/{name}"], data)
    return json.loads(path.read_text(encoding="utf-8"))


def _our_name(record: str) -> str:
    """Sleep-EDF's `SC4001E0-PSG` is our `SC4001`, and MASS's `01-03-0001 PSG` our `01-03-0001`."""
    return record[:6] if record.endswith("-PSG") else record.removesuffix(" PSG")
