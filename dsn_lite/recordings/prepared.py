"""Nights as DeepSleepNet's scripts prepare them: a `.npz` file of epochs `x`, stages `y` and the rate `fs`."""

import pickle
from fractions import Fraction
from functools import cache
from itertools import cycle
from pathlib import Path
from typing import IO

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.recordings.arrays import MemoryRecording
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS
from dsn_lite.recordings.recording import Channel, Recording
from dsn_lite.weight_files.numpy_archive import npz_shapes, opened, read_npz

_MOST_BYTES = 1 << 31
_LABELS = ("ch_label", "ch_labels", "ch_names", "channels")
_UNITS = ("unit", "units", "ch_unit", "ch_units")


def is_prepared(path: Path) -> bool:
    """Return True for a `.npz` file of prepared epochs. A damaged one counts, so that it is reported, not skipped."""
    if path.suffix.lower() != ".npz":
        return False
    try:
        with opened(path) as file:
            return "x" in npz_shapes(file)
    except InputError:
        return True


def open_prepared(path: Path) -> Recording:
    """Open prepared epochs as one continuous recording. Without a `unit` array, the leads' unit is unknown."""
    if not is_prepared(path):
        raise InputError(
            f"{path} is a NumPy file without prepared epochs. Give a .npz with the epochs x and their rate fs, or "
            "the night as EDF."
        )
    with opened(path) as file:
        shapes = npz_shapes(file)
        [rate] = np.unique(read_npz(file, ["fs"])[0]).tolist()
        names, units = _texts(file, shapes, _LABELS), _texts(file, shapes, _UNITS) or [""]
        epochs, *rest = shapes["x"]
        samples = round(EPOCH_SECONDS * rate)
    if samples not in rest or len([size for size in rest if size > 1]) > 2:
        raise InputError(
            f"{path}: x has the shape {shapes['x']}, but 30 s at {rate:g} Hz are {samples} samples. "
            "Give x as (epochs, samples, channels)."
        )
    count = int(np.prod(rest)) // samples
    if len(units) not in (1, count):
        raise InputError(f"{path} has {len(units)} units for {count} channel(s). Give one for all, or one for each.")

    @cache
    def rows() -> np.ndarray:
        with opened(path) as file:
            values = np.moveaxis(
                np.asarray(read_npz(file, ["x"], _MOST_BYTES)[0], np.float64), 1 + rest.index(samples), 1
            )
            return values.reshape(epochs * samples, count).T

    leads = zip(_eeg_labels(names, count), cycle(units))
    channels = [Channel(label, Fraction(samples, EPOCH_SECONDS), unit) for label, unit in leads]
    return MemoryRecording(path, channels, epochs * samples, lambda index: rows()[index])


def _texts(file: IO[bytes], shapes: dict[str, tuple[int, ...]], keys: tuple[str, ...]) -> list[str]:
    """Read the first of these arrays that the file has."""
    try:
        values = np.ravel(read_npz(file, [key for key in keys if key in shapes][:1])).tolist()
    except (ValueError, pickle.UnpicklingError):
        return []  # They are pickled, and the leads can be read without them.
    return [value.decode(errors="replace") if isinstance(value, bytes) else str(value) for value in values]


def _eeg_labels(names: list[str], count: int) -> list[str]:
    """Return the file's labels or, unless it names every lead distinctly, labels that call them all EEG."""
    if len(set(names)) != count:
        return ["EEG"] if count == 1 else [f"EEG {number}" for number in range(1, count + 1)]
    return names
