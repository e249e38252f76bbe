"""Scorings with what is known about them: who labelled each epoch, and when the lights were off."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.metrics.calibration import Floats
from dsn_lite.nights.lights import Event, Lights, LightsSource, ListedLights, is_lights_marker
from dsn_lite.nights.recording_lookup import Timelines
from dsn_lite.nights.table import NightFiles
from dsn_lite.predictions.files import read_labels
from dsn_lite.predictions.predicted import Predicted
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, Hypnogram
from dsn_lite.recordings.recording import Recording
from dsn_lite.scorings import Scoring, fit_to_recording, holds_stages, read_scoring
from dsn_lite.scorings.time.alignment import check_overhang
from dsn_lite.staged.provenance import is_staged_edf, table_behind, unchecked_epochs
from dsn_lite.staged.table import IN_BED, StagedTable
from dsn_lite.weight_files.numpy_archive import is_numpy_file

_NAMED_AS_SCORING = re.compile("scor|hypno|stag|correct", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class ScoredNight:
    """One scoring or prediction of a night, with what is known about it.

    Attributes:
        title: Its name in messages.
        model_labelled: For each epoch, whether its stage is a model's that nobody checked.
        from_model: Whether it began as an output of `stage`, however much was checked since.
        markers: Its markers of lights off and on, or else those of its recording.
        start: The time of day at onset 0.
        probabilities: The model's probabilities for each epoch, if the file has them.
        arrays: The rows as `predictions` read them. They must be aligned with the night before they are compared.
        twin: The companion file that supplied the true labels of `arrays`, if they had none of their own.
        table: The staged CSV, if this file is one or is the EDF+ file beside one.
    """

    title: str
    hypnogram: Hypnogram
    model_labelled: NDArray[np.bool_]
    from_model: bool = False
    path: Path | None = None
    recording: Recording | None = None
    markers: list[Event] = field(default_factory=list)
    start: time | None = None
    probabilities: Floats | None = None
    arrays: Predicted | None = None
    twin: Path | None = None
    table: StagedTable | None = None
    subject: str = ""
    scorer: str = ""

    @property
    def duration(self) -> float:
        return self.hypnogram.onset + EPOCH_SECONDS * len(self.hypnogram)

    @property
    def has_labels(self) -> bool:
        """Return True if it is a prediction that includes its true labels."""
        return self.arrays is not None and self.arrays.labels is not None

    @property
    def is_annotations(self) -> bool:
        """Return True if it is the EDF+ file that `stage` writes."""
        return self.path is not None and is_staged_edf(self.path)


@dataclass(frozen=True)
class ScoringReader:
    """Reads scorings with the user's options. With `own_clock`, one without a recording starts at its first epoch."""

    timelines: Timelines
    codes: str | None = None
    column: str | int | None = None
    own_clock: bool = False
    part: str | None = None  # the recording to read from a table of several
    automatic: bool = False  # whether to prefer automatic stages to a human scorer's

    def read(self, path: Path, fallback: Recording | None = None) -> ScoredNight:
        """Read a scoring. `fallback` is the recording to align it with, if it has none of its own."""
        if is_numpy_file(path):
            labels = read_labels(path, None if self.column is None else str(self.column))
            return replace(of_arrays(str(path), Predicted(labels)), path=path, recording=fallback)
        table, is_annotations = table_behind(path), is_staged_edf(path)
        is_ours = is_annotations or table is not None
        own = None if is_ours and fallback else self.timelines.of(path)
        recording = own or fallback
        hypnogram, events, start = self._scoring(path, None if is_annotations else table, recording)
        markers = _kept_lights(None if is_annotations else table) or _markers(events)
        return ScoredNight(
            str(path),
            hypnogram,
            unchecked_epochs(table, hypnogram, is_annotations=is_annotations),
            from_model=is_ours,
            path=path,
            recording=recording,
            markers=markers or (_markers(own._events()) if own else recording_markers(recording)),
            start=start,
            table=table,
        )

    def _scoring(self, path: Path, table: StagedTable | None, recording: Recording | None) -> Scoring:
        if table is None or table.hypnogram is None:
            return read_scoring(
                path,
                codes=self.codes,
                column=self.column,
                recording=recording,
                own_clock=self.own_clock,
                part=self.part,
                automatic=self.automatic,
            )
        if recording is None:
            return Scoring(table.hypnogram, [], None)
        check_overhang(path, table.hypnogram, recording)
        return Scoring(fit_to_recording(table.hypnogram, recording), [], recording.start_time)


def read_all(read: Callable[[Path], ScoredNight], files: Sequence[Path]) -> list[ScoredNight]:
    """Read those of a night's files that are scorings, and skip the others with a warning.

    An unreadable file is an error if it is the only one, or if it was probably meant as a scoring and is not one of a
    staged CSV and its EDF+ file, which can stand in for each other.
    """
    scorings = []
    for file in files:
        try:
            scorings.append(read(file))
        except InputError as error:
            has_twin = any(
                other.name == f"{file.stem}.hypnogram.edf" or file.name == f"{other.stem}.hypnogram.edf"
                for other in files
            )
            if len(files) == 1 or (is_meant_as_scoring(file) and not has_twin):
                raise
            warn(f"{error} It is skipped.")
    if not scorings:
        raise InputError(f"None of {', '.join(map(str, files))} is a scoring. Add the night's scoring.")
    return scorings


def of_arrays(title: str, arrays: Predicted) -> ScoredNight:
    unchecked = np.zeros(len(arrays.stages), dtype=bool)
    return ScoredNight(
        title,
        Hypnogram(arrays.stages),
        unchecked,
        probabilities=arrays.probabilities,
        arrays=arrays,
        subject=arrays.subject,
    )


def is_meant_as_scoring(file: Path, codes: str | None = None) -> bool:
    """Return True if a file holds stages, or is unreadable but was probably meant to."""
    return bool(_NAMED_AS_SCORING.search(file.name)) or is_numpy_file(file) or holds_stages(file, codes)


def lights_of(scorings: Sequence[ScoredNight], source: LightsSource, night: Path, listed: ListedLights) -> Lights:
    """Return a night's lights. The markers come from the first scoring that has any."""
    markers = next((scoring.markers for scoring in scorings if scoring.markers), [])
    start = next((scoring.start for scoring in scorings if scoring.start is not None), None)
    duration = max(scoring.duration for scoring in scorings)
    return source.of(night, listed, duration, start, markers)


def marked_lights(night: NightFiles, codes: str | None) -> tuple[list[Event], Path | None]:
    """Return the markers of the lights in the first of a night's files that has any, and that file."""
    reader = ScoringReader(Timelines(), codes, own_clock=True)
    with collected_warnings(quietly=True):
        recording = reader.timelines.of_night(night)
        for file in night.scorings:
            with suppress(InputError):
                if markers := reader.read(file.path, recording).markers:
                    source = recording if recording and markers == recording_markers(recording) else file
                    return markers, source.path
        return recording_markers(recording), recording.path if recording else None


def recording_markers(recording: Recording | None) -> list[Event]:
    """Return the markers of the lights in a recording, unless its file is gone."""
    return _markers(recording._events()) if recording and recording.path.is_file() else []


def _markers(events: Sequence[Event]) -> list[Event]:
    return [(onset, text) for onset, text in events if is_lights_marker(text)]


def _kept_lights(table: StagedTable | None) -> list[Event]:
    if table is None or not len(in_bed := table.onsets[table.marks(IN_BED)]):
        return []
    onsets = np.sort(in_bed)
    out_of_bed = table.onsets[~table.marks(IN_BED)]
    jumps = [
        (float(onsets[last]) + EPOCH_SECONDS, float(onsets[last + 1]))
        for last in np.flatnonzero(np.diff(onsets) > EPOCH_SECONDS)
    ]
    breaks = tuple((on, off) for on, off in jumps if on in out_of_bed)  # A gap from deleted rows is not a break.
    return Lights(float(onsets[0]), float(onsets[-1]) + EPOCH_SECONDS, breaks).events()
