"""Nights as DeepSleepNet's scripts prepare them: a `.npz` file of epochs `x`, stages `y` and the rate `fs`."""

import pickle
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import IO

import numpy as np

from dsn_lite.cohorts.predicted import read_labels
from dsn_lite.errors import InputError
from dsn_lite.recordings.arrays import MemoryRecording
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, Hypnogram
from dsn_lite.recordings.recording import Channel, Recording
from dsn_lite.weight_files.numpy_archive import npz_shapes, opened, read_npz

_MOST_BYTES = 1 << 31
_LABELS = ("ch_label", "ch_labels", "ch_names", "channels")


def is_prepared(path: Path) -> bool:
    """A damaged file counts, so that it is reported and not passed over."""
    if path.suffix.lower() != ".npz":
        return False
    try:
        with opened(path) as file:
            return "x" in npz_shapes(file)
    except InputError:
        return True


def open_prepared(path: Path) -> Recording:
    """The epochs are joined as they stand. The file gives no unit, so they are read as a lead of unknown unit is."""
    with opened(path) as file:
        shapes = npz_shapes(file)
        [rate] = np.unique(read_npz(file, ["fs"])[0]).tolist()
        names = np.ravel(_labels(file, shapes)).tolist()
        epochs, *rest = shapes["x"]
        samples = round(EPOCH_SECONDS * rate)
    if samples not in rest or len([size for size in rest if size > 1]) > 2:
        raise InputError(
            f"{path}: x has the shape {shapes['x']}, but 30 s at {rate:g} Hz are {samples} samples. "
            "Give x as (epochs, samples, channels)."
        )
    count = int(np.prod(rest)) // samples

    @cache
    def rows() -> np.ndarray:
        with opened(path) as file:
            values = np.moveaxis(
                np.asarray(read_npz(file, ["x"], _MOST_BYTES)[0], np.float64), 1 + rest.index(samples), 1
            )
            return values.reshape(epochs * samples, count).T

    channels = [Channel(label, Fraction(samples, EPOCH_SECONDS), "") for label in _eeg_labels(names, count)]
    return MemoryRecording(path, channels, epochs * samples, lambda index: rows()[index])


def prepared_stages(path: Path, recording: Recording) -> Hypnogram:
    stages, epochs = read_labels(path), round(recording.duration / EPOCH_SECONDS)
    if len(stages) != epochs:
        raise InputError(f"{path} has {epochs} epochs in x and {len(stages)} in y. Give each epoch one stage.")
    return Hypnogram(stages)


def _labels(file: IO[bytes], shapes: dict[str, tuple[int, ...]]) -> np.ndarray:
    try:
        return np.asarray(read_npz(file, [name for name in _LABELS if name in shapes][:1])).astype(str)
    except (ValueError, pickle.UnpicklingError):
        return np.array([])  # They are pickled, and the leads can do without them.


def _eeg_labels(names: list[str], count: int) -> list[str]:
    """Leads that the file does not name are taken for EEG."""
    if len(set(names)) != count:
        return ["EEG"] if count == 1 else [f"EEG {number}" for number in range(1, count + 1)]
    return names
