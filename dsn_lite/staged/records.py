"""A night's record, `<name>.night.json`: what the user said about the night, and each time that it was staged."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date, time
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite._util.fingerprints import of_contents
from dsn_lite._util.outputs import first_text, write_text
from dsn_lite.errors import InputError, warn
from dsn_lite.legacy import night_records as format_1
from dsn_lite.metrics.calibration import Floats
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, STAGES
from dsn_lite.staged.fingerprint import joined_fingerprint, recording_fingerprint
from dsn_lite.staged.table import StagedTable

FORMAT = 3
RECORD_ENDING = ".night.json"
_NOTICE = "This file holds the paths of the recording and the model, and the subject. They may name a patient."
_BLOCKS = 24
_REPORT_SOURCE = re.compile(r'<meta name="dsn-lite-source" content="(\w+)"')


@dataclass(frozen=True)
class Staging:
    """One time that a night was staged. A correction may be based on any of them.

    Attributes:
        fingerprint: The fingerprint of the recording that was staged.
        signature: Each stage's summed probability, in 24 equal blocks of the night. Every copy and correction of the
            CSV keeps the probabilities, so they show which staging it came from.
    """

    fingerprint: str
    epochs: int
    signature: Sequence[Sequence[float]]
    model: str = ""
    model_version: str = ""
    expected_agreement: float | None = None
    unfamiliar: bool = False

    def distance(self, table: StagedTable) -> Floats:
        """Return how far a table's mean probabilities are from this staging's, in each block that it fully covers."""
        epochs = np.round(table.onsets / EPOCH_SECONDS).astype(np.intp)
        is_inside = (epochs >= 0) & (epochs < self.epochs)
        known = is_inside & (table.unstaged | ~np.isnan(table.probabilities).any(axis=1))
        sums, counts = _block_sums(table.probabilities[known], epochs[known], self.epochs)
        is_whole = (counts > 0) & (counts == self.block_sizes)
        return np.abs(sums - self.signature)[is_whole] / counts[is_whole, None]

    @property
    def block_sizes(self) -> np.ndarray:
        return np.bincount(np.arange(self.epochs) * _BLOCKS // self.epochs, None, _BLOCKS)


@dataclass(frozen=True)
class NightRecord:
    """Everything that a folder of outputs stores about one night.

    Attributes:
        sources, relative_sources: The recording's files, as absolute paths and relative to the folder.
        fingerprints: The fingerprint of each of those files, when `stage` last read them.
        lights: Lights off and on for each sleep period, as the user wrote them. A time that was not given is empty.
        channels: The channels that the user chose.
        failure: Why the present recording has no result. The night's outputs, if any, must then not be used.
        in_bed: The sleep periods with which the outputs were written, in seconds, or None if they are not known.
        options: The model and the other options of `stage`, for staging the night again.
        content, settings: Checksums of the recording's files, and of everything else that determined the outputs.
        digests: The checksums of the report, the CSV and the EDF+ file.
        earlier_digests: The checksums of the previous outputs, which a killed process may have left in place.
        warnings: The topic of each warning of the last staging, by its text, or None if they were not recorded.
        stagings: Each time that it was staged, the current one last. Only a night with a `failure` may have none.
    """

    name: str
    sources: Sequence[str] = ()
    relative_sources: Sequence[str] = ()
    fingerprints: Sequence[str] = ()
    subject: str = ""
    session: str = ""
    lights: Sequence[Sequence[str]] = ()
    channels: Sequence[str] = ()
    failure: str = ""
    start_date: str | None = None
    start_time: str | None = None
    in_bed: Sequence[Sequence[float | None]] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    content: str = ""
    settings: str = ""
    digests: Sequence[str] = ()
    earlier_digests: Sequence[str] = ()
    warnings: Mapping[str, str] | None = None
    stagings: Sequence[Staging] = ()
    folder: Path = Path()

    @property
    def current(self) -> Staging:
        return self.stagings[-1]

    @property
    def fingerprint(self) -> str:
        return joined_fingerprint(self.fingerprints)

    @property
    def start(self) -> tuple[date | None, time | None]:
        day, clock = self.start_date, self.start_time
        return date.fromisoformat(day) if day else None, time.fromisoformat(clock) if clock else None

    @property
    def recordings(self) -> list[Path]:
        """Return the recording's files, even if they were moved together with the outputs."""
        folder = self.folder.resolve()
        moved = (Path(os.path.normpath(folder / relative)) for relative in self.relative_sources)
        return [path if path.exists() else Path(source) for path, source in zip(moved, self.sources, strict=True)]

    @property
    def outputs(self) -> tuple[Path, Path, Path]:
        return output_paths(self.folder, self.name)

    def is_of(self, files: Sequence[Path]) -> bool:
        """Return True if these files hold the recording that was last staged, even if its header has changed."""
        return bool(self.stagings) and (
            self.content == of_contents(files) or self.current.fingerprint == recording_fingerprint(files)
        )


def output_paths(folder: Path, name: str) -> tuple[Path, Path, Path]:
    """Return the report, the CSV and the EDF+ file, in the order in which they are written."""
    return folder / f"{name}.html", folder / f"{name}.csv", folder / f"{name}.hypnogram.edf"


def record_path(folder: Path, name: str) -> Path:
    return folder / f"{name}{RECORD_ENDING}"


def is_record(path: Path) -> bool:
    return path.name.endswith(RECORD_ENDING)


def signature_of(probabilities: Floats) -> list[list[float]]:
    count = len(probabilities)
    return _block_sums(probabilities.round(6), np.arange(count), count)[0].round(6).tolist()


def record_text(record: NightRecord) -> str:
    """Return JSON with a line for each key, so that a person can read it."""
    content = {"kind": "night", "format": FORMAT, "notice": _NOTICE} | asdict(record)
    del content["folder"], content["name"]  # Both are in the file's own path.
    return "{" + ",\n ".join(f'"{key}": {json.dumps(value)}' for key, value in content.items()) + "}\n"


def write_record(record: NightRecord) -> None:
    write_text(record_path(record.folder, record.name), record_text(record))


def records_in(folder: Path) -> dict[str, NightRecord]:
    """Return a folder's records by name. A damaged one is skipped, with a warning."""
    # A record of format 1 begins with a dot. Files that begin with `._` are macOS metadata.
    paths = (path for path in folder.glob(f"*{RECORD_ENDING}") if not path.name.startswith("._"))
    names = sorted({path.name.removesuffix(RECORD_ENDING).removeprefix(".") for path in paths})
    return {name: record for name in names if (record := read_record(folder, name))}


def read_record(folder: Path, name: str) -> NightRecord | None:
    """Read a night's record. Return None if it has none, or a damaged one."""
    path = next(filter(Path.exists, (record_path(folder, name), format_1.hidden_path(folder, name))), None)
    try:
        return _parsed(path, name) if path else None
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError) as error:
        warn(f"{path} is damaged ({error}), and is skipped. Staging that night again mends it.")
        return None


def reported_source(report: Path) -> str | None:
    """Return the short checksum of the recording that a report was made from, or None for any other file."""
    try:
        match = _REPORT_SOURCE.search(first_text(report, 400))
    except OSError:
        return None
    return match[1] if match else None


def is_report(path: Path) -> bool:
    return reported_source(path) is not None


def _parsed(path: Path, name: str) -> NightRecord:
    content = json.loads(path.read_bytes())
    version = content.pop("format")
    if content.pop("kind") == "night" and version > FORMAT:
        raise InputError(f"{path} is from a later version of dsn-lite. Upgrade to read it.")
    content = format_1.upgraded(content) if version == 1 else content
    content.pop("notice", None)
    stagings = [Staging(**staging) for staging in content.pop("stagings")]
    record = NightRecord(name, stagings=stagings, folder=path.parent, **content)
    if not _is_sound(record):
        raise ValueError("it lacks what a record has")
    return record


def _is_sound(record: NightRecord) -> bool:
    texts = [record.subject, record.session, record.failure, *record.sources, *record.relative_sources]
    texts += [*record.fingerprints, *record.channels, *(end for off, on in record.lights for end in (off, on))]
    texts += [text for staging in record.stagings for text in (staging.fingerprint, staging.model)]
    texts += (record.warnings or {}).values()
    return (
        all(isinstance(text, str) for text in texts)
        and all(isinstance(end, float | int | None) for off, on in record.in_bed or () for end in (off, on))
        and all(np.array(staging.signature, float).shape == (_BLOCKS, len(STAGES)) for staging in record.stagings)
        and all(staging.epochs in range(1, 10**6) for staging in record.stagings)
        and len(record.sources) == len(record.relative_sources) > 0
        and isinstance(record.options, dict)
        and bool(record.start and (record.stagings or record.failure))
    )


def _block_sums(probabilities: Floats, epochs: np.ndarray, count: int) -> tuple[Floats, np.ndarray]:
    blocks = epochs * _BLOCKS // count
    sums = [np.bincount(blocks, column, _BLOCKS) for column in np.nan_to_num(probabilities).T]
    return np.column_stack(sums), np.bincount(blocks, None, _BLOCKS)
