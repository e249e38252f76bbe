"""What `stage` keeps beside a night's outputs, in a hidden file: which recording they are of, and how they were made.

A staging's probabilities are its signature. Every copy and correction of its CSV keeps them, whatever it is renamed to,
so they tell which recording a person's edits were made on.
"""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import date, time
from pathlib import Path

import numpy as np

from dsn_lite._util.outputs import first_text, write_text
from dsn_lite.errors import InputError, warn
from dsn_lite.metrics.calibration import Floats
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, STAGES
from dsn_lite.staged.table import StagedTable

FORMAT = 1
_ENDING = ".night.json"
_BLOCKS = 24
_REPORT_SOURCE = re.compile(r'<meta name="dsn-lite-source" content="(\w+)"')


@dataclass(frozen=True)
class Staging:
    """One time that a night was staged.

    Attributes:
        content: The checksum of the recording.
        signature: Each stage's summed probability, in each of some equal parts of the night.
        settings: A hash of all else that decided the outputs.
        digests: The checksums of the report, the CSV and the EDF+ file.
    """

    content: str
    epochs: int
    signature: Sequence[Sequence[float]]
    settings: str = ""
    digests: Sequence[str] = ()

    def distance(self, table: StagedTable) -> Floats:
        """How far a table's mean probabilities are from these, in each part that it has whole."""
        epochs = np.round(table.onsets / EPOCH_SECONDS).astype(np.intp)
        is_inside = (epochs >= 0) & (epochs < self.epochs)
        known = is_inside & (table.unstaged | ~np.isnan(table.probabilities).any(axis=1))
        sums, counts = _block_sums(table.probabilities[known], epochs[known], self.epochs)
        is_whole = (counts > 0) & (counts == np.bincount(_block_of(np.arange(self.epochs), self.epochs), None, _BLOCKS))
        return np.abs(sums - self.signature)[is_whole] / counts[is_whole, None]


@dataclass(frozen=True)
class NightRecord:
    """`sources` are the recording's files, absolute and from the outputs' folder. The last staging is current."""

    name: str
    sources: Sequence[str]
    relative_sources: Sequence[str]
    stagings: Sequence[Staging]
    subject: str = ""
    session: str = ""
    model: str = ""
    model_version: str = ""
    start_date: str | None = None
    start_time: str | None = None
    expected_agreement: float | None = None
    unfamiliar: bool = False
    folder: Path = field(default=Path(), compare=False)

    @property
    def current(self) -> Staging:
        return self.stagings[-1]

    @property
    def start(self) -> tuple[date | None, time | None]:
        day, clock = self.start_date, self.start_time
        return date.fromisoformat(day) if day else None, time.fromisoformat(clock) if clock else None

    @property
    def recording(self) -> Path:
        """Its first file, also if that and the outputs were moved together."""
        moved = Path(os.path.normpath(self.folder.resolve() / self.relative_sources[0]))
        return moved if moved.exists() else Path(self.sources[0])


def output_paths(folder: Path, name: str) -> tuple[Path, Path, Path]:
    """The report, the CSV and the EDF+ file, in the order in which they are written."""
    return folder / f"{name}.html", folder / f"{name}.csv", folder / f"{name}.hypnogram.edf"


def record_path(folder: Path, name: str) -> Path:
    return folder / f".{name}{_ENDING}"


def signature_of(probabilities: Floats) -> list[list[float]]:
    count = len(probabilities)
    return _block_sums(probabilities.round(6), np.arange(count), count)[0].round(6).tolist()


def write_record(record: NightRecord) -> None:
    content = {"kind": "night", "format": FORMAT} | asdict(record)
    del content["folder"], content["name"]  # Both are in the file's own path.
    write_text(record_path(record.folder, record.name), json.dumps(content) + "\n")


def records_in(folder: Path) -> dict[str, NightRecord]:
    """By name. A damaged one is passed over, and its night is then known as one of version 0.2 is."""
    records = {}
    for path in sorted(folder.glob(f".*{_ENDING}")):
        name = path.name[1 : -len(_ENDING)]
        try:
            records[name] = _read_record(path, name)
        except InputError:
            raise
        except (OSError, ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError) as error:
            if not name.startswith("_"):  # macOS writes such a twin of every file.
                warn(f"{path} is damaged ({error}), and is passed over. Staging that night again mends it.")
    return records


def reported_source(report: Path) -> str | None:
    """The short checksum by which every version's report names its recording; None for any other file."""
    try:
        match = _REPORT_SOURCE.search(first_text(report, 400))
    except OSError:
        return None
    return match[1] if match else None


def _read_record(path: Path, name: str) -> NightRecord:
    content = json.loads(path.read_bytes())
    if content.pop("kind") == "night" and content.pop("format") > FORMAT:
        raise InputError(f"{path} is from a later version of dsn-lite. Upgrade to read it.")
    stagings = [Staging(**staging) for staging in content.pop("stagings")]
    record = NightRecord(name, stagings=stagings, folder=path.parent, **content)
    texts = record.sources[0], record.relative_sources[0], record.subject, record.session, record.current.content
    is_sound = all(
        np.shape(stored.signature) == (_BLOCKS, len(STAGES)) and 0 < stored.epochs < 1e6 for stored in stagings
    )
    if not (is_sound and record.start and all(isinstance(text, str) for text in texts)):
        raise ValueError("it lacks what a record has")
    return record


def _block_of(epochs: np.ndarray, count: int) -> np.ndarray:
    return epochs * _BLOCKS // count


def _block_sums(probabilities: Floats, epochs: np.ndarray, count: int) -> tuple[Floats, np.ndarray]:
    blocks = _block_of(epochs, count)
    sums = [np.bincount(blocks, column, _BLOCKS) for column in np.nan_to_num(probabilities).T]
    return np.column_stack(sums), np.bincount(blocks, None, _BLOCKS)
