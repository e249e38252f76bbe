"""The authors' trained models: one checkpoint of TensorFlow 1 for each set, smoothing and fold."""

import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from dsn_lite.errors import InputError, MissingDataError, warn
from dsn_lite.models.model import Model
from dsn_lite.papers.deepsleepnet_lite import archives
from dsn_lite.papers.deepsleepnet_lite.architecture import LiteArchitecture
from dsn_lite.papers.deepsleepnet_lite.archives import (
    FOLDER,
    MODELS,
    ArchiveMember,
    Listing,
    distinct,
    in_data_folder,
    listing,
    understanding,
)
from dsn_lite.papers.deepsleepnet_lite.preprocessing import RawPreprocessing
from dsn_lite.papers.deepsleepnet_lite.results.columns import BEST, SMALL, SMOOTHING_NAMES, VARIANTS
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import channel_specs
from dsn_lite.weight_files.pytorch import by_layer
from dsn_lite.weight_files.tf1_checkpoint import read_tensors

_NAME = "deepsleepnet-lite"
_SETS = {variant: name.removeprefix("sleep-edf-") for variant, name in VARIANTS.items()}
_DEEPEST = 4  # folders between a set's and a checkpoint: base/fold0/deepfeaturenet/checkpoint

_UNIT = ("conv1d/weights", "bn/gamma", "bn/beta", "bn/moving_mean", "bn/moving_variance")
# The authors' names for each of our layers' weights, in Keras's order.
_TENSORS = {
    "fine": [f"deepfeaturenet/l{layer}_conv/{name}" for layer in (1, 4, 5, 6) for name in _UNIT],
    "coarse": [f"deepfeaturenet/l{layer}_conv/{name}" for layer in (9, 12, 13, 14) for name in _UNIT],
    "logits": [f"deepfeaturenet/l19_softmax_linear/{name}" for name in ("weights", "biases")],
}


class Choice(NamedTuple):
    """Which of the authors' models is meant. No fold means all folds. A checkpoint's path may leave any field None."""

    variant: str | None = SMALL
    smoothing: str | None = BEST
    fold: int | None = None

    def __str__(self) -> str:
        parts = _NAME, _SETS.get(self.variant or ""), self.smoothing, self.fold is not None and f"fold{self.fold}"
        return ":".join(part for part in parts if part)

    @property
    def all_folds(self) -> "Choice":
        return self._replace(fold=None)


RELEASED = {_NAME: Choice()}


def with_suffixes(name: str) -> Choice | None:
    """Parse a name such as `deepsleepnet-lite:2018:base:fold3`. The suffixes may come in any order."""
    family, *suffixes = name.lower().replace("_", "-").split(":")
    if family != _NAME:
        return None
    chosen: dict = {}
    for suffix in suffixes:
        field, value = _meaning(suffix)
        if not field or chosen.setdefault(field, value) != value:
            raise InputError(
                f"{name} is not understood at {suffix!r}. Give at most one set ({', '.join(_SETS.values())}), "
                f"one smoothing ({', '.join(SMOOTHING_NAMES)}) and one fold, as in {Choice(fold=0)}."
            )
    return Choice(**chosen)


def load(wanted: Choice, data: Path, exact: bool) -> list[Model]:
    files = in_data_folder(data)
    indexes = _checkpoints(files)
    members = [(choice, index) for choice, index in indexes if wanted in (choice, choice.all_folds)]
    if not members:
        raise MissingDataError(f"{wanted} is not in {files.folder}. {_describe(indexes)}{files.lacking(MODELS)}")
    models = _read_all(members, files, exact)
    _, folds = archives.SIZES[archives.year_of(wanted.variant or SMALL)]
    if wanted.fold is None and len(models) < folds:
        warn(f"{files.folder} has only {len(models)} of the {folds} folds of {wanted}; their mean is used.")
    return models


def load_path(path: Path, exact: bool) -> list[Model]:
    """Load from a fold's folder, a folder of folds, a checkpoint's index or a zip file. Other paths give no models."""
    path = path.absolute()
    files = listing(Path(path.anchor), _checkpoint_files(path))
    indexes = _checkpoints(files)
    if len({choice.all_folds for choice, _ in indexes}) > 1:
        raise InputError(
            f"{path} holds the folds of several models. {_describe(indexes)}Give the folder of one; "
            f"or move it into {FOLDER}/ in the data folder, and give a name such as {_NAME}."
        )
    return _read_all(indexes, files, exact)


def _checkpoint_files(path: Path) -> list[Path]:
    if path.is_dir():
        folders = {index.parent for depth in range(_DEEPEST + 1) for index in path.glob("*/" * depth + "*.index")}
        return [file for folder in sorted(folders) for file in folder.glob("[!.]*") if file.is_file()]
    if path.suffix == ".index":
        return [file for file in path.parent.iterdir() if file.stem == path.stem]
    return [path] if path.suffix.lower() == ".zip" else []


def _meaning(suffix: str) -> tuple[str, object]:
    if fold := re.fullmatch(r"fold-?(\d+)|(\d\d?)", suffix):
        return "fold", int(fold[1] or fold[2])
    if suffix in SMOOTHING_NAMES or suffix in ("smoothing-uniform", "smoothing-stats"):
        return "smoothing", archives.smoothing_of(PurePosixPath(suffix))
    if re.fullmatch(r"v[12](-trim)?", suffix):
        return "variant", archives.variant_of(PurePosixPath(suffix))
    variant = next((variant for variant, name in VARIANTS.items() if suffix in (name, _SETS[variant])), None)
    return "variant" if variant else "", variant


def _checkpoints(files: Listing) -> list[tuple[Choice, ArchiveMember]]:
    """Return the index file of each folder's last checkpoint. The authors save one whenever validation improves."""
    last = {
        index.place.parent: index
        for index in sorted(files.of(MODELS), key=lambda checkpoint: _recency(checkpoint, files))
    }
    return [
        (
            Choice(archives.variant_of(index.place), archives.smoothing_of(index.place), archives.fold_of(index.place)),
            index,
        )
        for index in last.values()
    ]


def _recency(index: ArchiveMember, files: Listing) -> tuple[bool, int]:
    """Return a sort key that puts the latest checkpoint last.

    The first line of the file `checkpoint` names it, perhaps by a stale path. Otherwise the pass number decides.
    """
    record = files.at(index.place.with_name("checkpoint"))
    with understanding(index, MODELS):
        is_named = record is not None and f'{index.place.stem}"'.encode() in record.read().partition(b"\n")[0]
    number = index.place.stem.rpartition("-")[2]
    return is_named, int(number) if number.isdecimal() else 0


def _describe(indexes: Sequence[tuple[Choice, ArchiveMember]]) -> str:
    groups: dict[Choice, list[ArchiveMember]] = {}
    for choice, index in indexes:
        groups.setdefault(choice.all_folds, []).append(index)
    descriptions = [
        f"{len(own)} fold(s) of {choice}"
        if choice.variant and choice.smoothing
        else f"{own[0].place}, whose path does not name a set and a smoothing as v1/smoothing_uniform/fold0 does"
        for choice, own in groups.items()
    ]
    return f"Found: {'; '.join(descriptions)}. " if descriptions else ""


def _read_all(indexes: Sequence[tuple[Choice, ArchiveMember]], files: Listing, exact: bool) -> list[Model]:
    members = distinct(indexes, MODELS, ArchiveMember.checksum)
    settings = RawPreprocessing(untouched=exact), LiteArchitecture(), channel_specs(Kind.EEG, "Fpz-Cz")
    return [
        Model(str(choice), *settings, _weights(members[choice], files))
        for choice in sorted(members, key=lambda choice: choice.fold or 0)
    ]


def _weights(index: ArchiveMember, files: Listing) -> dict[str, np.ndarray]:
    place = index.place.with_suffix(".data-00000-of-00001")
    with understanding(index, MODELS):
        if (data := files.at(place)) is None:
            raise ValueError(f"{place.name} is not beside it")
        tensors = read_tensors(index.read(), data.read(), [name for names in _TENSORS.values() for name in names])
        if not all(np.isfinite(tensor).all() for tensor in tensors.values()):
            raise ValueError("its weights are not finite")
        # Their convolutions are two-dimensional, with a width of 1.
        flat = {name: tensor.squeeze(1) if tensor.ndim == 4 else tensor for name, tensor in tensors.items()}
    return by_layer({layer: [flat[name] for name in names] for layer, names in _TENSORS.items()})
