"""Dreem's HDF5 layout: `/signals/<group>/<name>` with the rate on the group, and `/hypnogram`."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite.errors import InputError, warn
from dsn_lite.metrics.agreement import as_stages
from dsn_lite.recordings.edf_header import refuse_if_too_long
from dsn_lite.recordings.hypnogram import Hypnogram, whole_epochs
from dsn_lite.recordings.recording import MICROVOLTS, Channel, Recording, Signal, fill_missing


class DreemRecording(Recording):
    """The values are µV, whatever the `unit` attribute says."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open() as file:
            arrays = [(name, group, array) for group in file["signals"].values() for name, array in group.items()]
            self._keys = {name: array.name for name, _, array in arrays}
            rates = {name: Fraction(float(group.attrs["fs"])).limit_denominator(1000) for name, group, _ in arrays}
            self.duration = float(min(len(array) / rates[name] for name, _, array in arrays))
        refuse_if_too_long(path, self.duration)
        self.channels = tuple(Channel(name, rate, MICROVOLTS) for name, rate in rates.items())

    def read(self, label: str) -> Signal:
        with self._open() as file:
            values = file[self._keys[label]][:].astype(np.float64)
        fill_missing(self.path, label, values, level=0)
        rate = next(channel.rate for channel in self.channels if channel.label == label)
        return Signal(label, values, rate, MICROVOLTS)

    def hypnogram(self) -> Hypnogram:
        with self._open() as file:
            stages = as_stages(file["hypnogram"][:]).astype(np.int8)
        if abs(len(stages) - whole_epochs(self.duration)) > 1:
            warn(
                f"{self.path} has {len(stages)} stages for {whole_epochs(self.duration)} epochs of signal; "
                "both are taken to start together."
            )
        return Hypnogram(stages)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        import h5py

        try:
            with h5py.File(self.path, "r", locking=False) as file:
                yield file
        except (OSError, KeyError, ValueError, TypeError, AttributeError, ZeroDivisionError) as error:
            raise InputError(
                f"{self.path} is not a night in Dreem's HDF5 layout ({error}). Unpack or fetch it again."
            ) from error
