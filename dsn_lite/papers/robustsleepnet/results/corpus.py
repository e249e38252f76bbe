"""The eight data sets of section III-A1, with the authors' leads, lists of nights and folds, and Table II's columns."""

import json
import random
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite.datasets.catalogue import public_dataset
from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.downloads.manifest import obtain
from dsn_lite.datasets.public.mass import DREEM_MONTAGE
from dsn_lite.datasets.splits import Split, given_folds
from dsn_lite.experiments.studies import DatasetSpec
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import channel_specs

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

_MROS = (
    *channel_specs(Kind.EEG, "C4-M1", "C3-M2", "C4-E1", "C4-E2"),
    *channel_specs(Kind.EOG, "E1+E2"),
    *channel_specs(Kind.EMG, "RChin", "LChin", optional=True),
)
_CAP = (
    *channel_specs(Kind.EEG, "C4-A1|C3-A2"),
    *channel_specs(Kind.EEG, "F3-C3|F4-C4|FP1-F3|FP2-F4", optional=True),
    *channel_specs(Kind.EOG, "ROC-LOC", optional=True),
)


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


SETS = {
    "DOD-O": DatasetSpec(("dod-o",), "e"),
    "DOD-H": DatasetSpec(("dod-h",), "a"),
    "MASS": DatasetSpec(("mass-ss1", "mass-ss3"), "c", montage=DREEM_MONTAGE),
    "Sleep-EDF": DatasetSpec(
        ("sleep-edf-2018", "sleep-edf-telemetry"), "d", montage=public_dataset("sleep-edf-2018").montage
    ),
    "MrOS": DatasetSpec(("mros2",), "f", 586, _MROS, listed=partial(ranked_names, "mros")),
    # Their 2,053 include the two with damaged scoring, which our reader leaves out.
    "MESA": DatasetSpec(("mesa",), "a", 2053 - 2, listed=partial(ranked_names, "mesa")),
    "SHHS": DatasetSpec(("shhs2",), "c"),
    "CAP": DatasetSpec(("cap",), "b", montage=_CAP, without=("nfle25", "nfle33")),
}
LARGE = ("MrOS", "MESA", "SHHS")


def _sleep_edf(*names: str) -> tuple[str, DatasetSpec]:
    return "Sleep-EDF", replace(SETS["Sleep-EDF"], names=tuple(f"sleep-edf-{name}" for name in names))


# Each column of Table II: the set that its direct-transfer model must not see, and its nights.
COLUMNS = {title: (title, wanted) for title, wanted in SETS.items()} | {
    "MASS SS1": ("MASS", replace(SETS["MASS"], names=("mass-ss1",))),
    "MASS SS3": ("MASS", replace(SETS["MASS"], names=("mass-ss3",))),
    "SC 39": _sleep_edf("2013"),
    "SC 39 in bed": _sleep_edf("2013-in-bed"),
    "SC 153": _sleep_edf("2018"),
    "SC 153 in bed": _sleep_edf("2018-in-bed"),
    "ST": _sleep_edf("telemetry"),
    "ST in bed": _sleep_edf("telemetry-in-bed"),
    "Sleep-EDF in bed": _sleep_edf("2018-in-bed", "telemetry-in-bed"),
}


def authors_name(title: str) -> str:
    """As in their result files and the names of their models."""
    return title.lower().replace("dod-", "dod").replace("-", "_")
