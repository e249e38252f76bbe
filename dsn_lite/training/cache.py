"""The epoch cache: each night preprocessed once, in a file of raw values."""

import inspect
import json
import mmap
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsn_lite import __version__
from dsn_lite._util import fingerprints
from dsn_lite._util.console import track
from dsn_lite._util.folders import cache_folder
from dsn_lite._util.locks import locked
from dsn_lite._util.outputs import atomic_path, write_text
from dsn_lite._util.parallel import cores, in_parallel
from dsn_lite.datasets.dataset import Night, abridged
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.models.model import Model
from dsn_lite.models.preparation import NightSpan, prepare
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.hypnogram import UNSCORED, Hypnogram
from dsn_lite.recordings.montage import ChannelSpec, find
from dsn_lite.recordings.selection import stand_ins
from dsn_lite.training.open_files import close_files, read_rows

_MOST_THREADS = 8


class UnwritableCacheError(InputError):
    """No single night causes this, so it stops the work instead of leaving one night out."""


@dataclass(frozen=True, eq=False)
class CachedNight:
    """A night from its first scored epoch to its last. `path` holds raw float32 of `shape`."""

    night: Night
    path: Path
    shape: tuple[int, int, int]
    hypnogram: Hypnogram
    usable: NDArray[np.bool_]
    channels: tuple[ChannelSpec, ...]
    warnings: tuple[str, ...]
    stand_ins: tuple[str, ...] = ()  # a warning for each lead that fills an input of another kind

    @property
    def targets(self) -> NDArray[np.int8]:
        """The stages to learn from. An epoch without usable signal counts as unscored."""
        return np.where(self.usable, self.hypnogram.stages, UNSCORED).astype(np.int8)

    def within(self, share: NDArray[np.bool_]) -> "CachedNight":
        """Return the night with only these epochs as targets. The others still serve as context."""
        return replace(self, usable=self.usable & share)

    def epochs(self) -> NDArray[np.float32]:
        """Map the epochs into memory while the array lives, so memory does not grow with the number of nights."""
        with self._reading(), self.path.open("rb") as file:
            return np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), "<f4").reshape(self.shape)

    def read(self, positions: NDArray[np.integer], out: NDArray[np.float32] | None = None) -> NDArray[np.float32]:
        """Read a few epochs, into `out` if it is given. The file stays open for the next ones."""
        out = np.empty((len(positions), *self.shape[1:]), "<f4") if out is None else out
        with self._reading():
            read_rows(self.path, self.shape[0], positions, out)
        return out

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:
            raise InputError(
                f"{self.path} was removed or changed while in use. Run the command again: it resumes."
            ) from error


@contextmanager
def in_use(nights: Sequence[CachedNight]) -> Iterator[None]:
    """Close the nights' files after a training. If it fails and one of them is gone, give that as the cause."""
    try:
        yield
    except Exception:
        for night in nights:  # tf.data would hide a batch's error in a long one of its own.
            night.epochs()
        raise
    finally:
        close_files()


def cache_nights(nights: Sequence[Night], model: Model) -> tuple[list[CachedNight], dict[Night, str]]:
    """Preprocess the nights in threads. Return those that can be read, and the cause for each of the others."""

    def attempt(night: Night) -> CachedNight | InputError:
        try:
            return cache_night(night, model)
        except UnwritableCacheError:
            raise
        except InputError as error:
            return error

    attempts = in_parallel(attempt, nights, min(cores(), _MOST_THREADS))
    results = list(track(attempts, "Preprocessing", len(nights)))
    faults = {
        night: str(result) for night, result in zip(nights, results, strict=True) if isinstance(result, InputError)
    }
    cached = [result for result in results if isinstance(result, CachedNight)]
    _warn_of_stand_ins(cached)
    return cached, faults


def _warn_of_stand_ins(nights: Sequence[CachedNight]) -> None:
    """Warn once of all leads that fill an input of another kind, so that the nights' other remarks do not hide it."""
    if affected := [cached for cached in nights if cached.stand_ins]:
        sentences = dict.fromkeys(sentence for cached in affected for sentence in cached.stand_ins)
        names = abridged([cached.night.name for cached in affected])
        warn(f"{names}: {' '.join(sentences)} Check --channels and their order.")


def cache_night(night: Night, model: Model) -> CachedNight:
    with collected_warnings(quietly=True) as messages:
        recording = night.open()
        whole = night.hypnogram(recording)
        scored = np.flatnonzero(whole.stages != UNSCORED)
        if not len(scored):
            raise InputError(
                f"{night.scoring} scores no epoch of {night.signals.name}. Check that they belong together."
            )
        hypnogram = Hypnogram(whole.stages[scored[0] : scored[-1] + 1], float(whole.onsets[scored[0]]))
        source = NightSpan(recording, night.offer(recording), hypnogram.onset, len(hypnogram), night.dataset.mains)
    path = cache_folder() / "epochs" / f"{_key(source, model)}.f32"
    if (entry := _sound_entry(path)) is None:
        entry = _create(path, source, model)
    usable = np.ones(len(hypnogram), dtype=bool)
    usable[entry["unusable"]] = False
    channels = tuple(ChannelSpec(Kind(kind), (name,)) for kind, name in entry["channels"])
    shape = len(hypnogram), len(channels), model.preprocessing.samples
    leads = [replace(lead, kind=slot.kind) for slot in channels if (lead := find(recording, slot.names[0]))]
    remarks = (*messages, *entry["warnings"])
    return CachedNight(night, path, shape, hypnogram, usable, channels, remarks, stand_ins(recording, leads))


def _key(source: NightSpan, model: Model) -> str:
    content = source.recording._content()
    code = __version__, fingerprints.of_file(Path(inspect.getfile(type(model.preprocessing))))
    units = [channel.unit for channel in source.recording.channels]  # A reader may correct those in the file.
    span = source.onset, source.count, source.mains, source.offer, units
    return fingerprints.fingerprint(content, span, model.preprocessing.to_json(), model.channels, code)


def _sound_entry(path: Path) -> dict[str, Any] | None:
    """Return a cache entry's description, or None if it or the values are missing or damaged."""
    try:
        entry = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
        status = path.stat()
        seal = entry.pop("seal")
        return (
            entry
            if seal == fingerprints.fingerprint(entry, _checksum(path, status.st_size, status.st_mtime_ns))
            else None
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _create(path: Path, source: NightSpan, model: Model) -> dict[str, Any]:
    lock = ExitStack()
    try:
        lock.enter_context(locked(path.with_suffix(".lock")))
    except OSError as error:
        raise UnwritableCacheError(
            f"{path.parent} cannot be written: {error.strerror}. Set DSN_LITE_CACHE to another folder."
        ) from error
    with lock:
        if (entry := _sound_entry(path)) is not None:
            return entry  # Another process made it meanwhile.
        with collected_warnings(quietly=True) as messages:
            epochs = prepare(source, model.preprocessing, model.channels)
        channels = [[derivation.kind, derivation.name] for derivation in epochs.derivations]
        entry = {"channels": channels, "unusable": np.flatnonzero(~epochs.usable).tolist(), "warnings": messages}
        values = np.ascontiguousarray(epochs.values, "<f4").data
        try:
            with atomic_path(path) as temporary:
                temporary.write_bytes(values)
            write_text(
                path.with_suffix(".json"),
                json.dumps(entry | {"seal": fingerprints.fingerprint(entry, zlib.crc32(values))}),
            )
        except InputError as error:
            raise UnwritableCacheError(f"{error} DSN_LITE_CACHE sets this folder.") from error
        return entry


@lru_cache(maxsize=1 << 16)
def _checksum(path: Path, size: int, modified: int) -> int:
    checksum = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            checksum = zlib.crc32(chunk, checksum)
    return checksum
