"""Scorings with what is known about them: who labelled each epoch, and when the lights were off."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite.errors import InputError, warn
from dsn_lite.metrics.calibration import Floats
from dsn_lite.nights.lights import Event, Lights, LightsSource, is_lights_marker
from dsn_lite.nights.names import place_of
from dsn_lite.nights.recording_lookup import Timelines
from dsn_lite.predictions.files import read_labels
from dsn_lite.predictions.predicted import Predicted
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, UNSCORED, Hypnogram, on_grid
from dsn_lite.recordings.recording import Recording
from dsn_lite.scorings import Scoring, fit_to_recording, holds_stages, read_scoring
from dsn_lite.scorings.time.alignment import check_overhang
from dsn_lite.staged.provenance import is_staged_edf, table_behind, unchecked_epochs
from dsn_lite.staged.table import IN_BED, StagedTable
from dsn_lite.weight_files.numpy_archive import is_numpy_file

_NAMED_AS_SCORING = re.compile("scor|hypno|stag|correct", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class ScoredNight:
    """One scoring.

    Attributes:
        title: For messages.
        model_labelled: For each epoch, whether its stage is a model's that nobody checked.
        from_model: Whether it began as a model's, however much was checked since.
        markers: Of the lights: its own, or else its recording's.
        start: The time of day at onset 0.
        probabilities: The model's, for each epoch, where the file has them.
        arrays: What the reader of predictions made of it. It must then be placed before it is compared.
        twin: The file beside it from which `arrays` have their labels, if they had none of their own.
        table: Of `stage`, if it is one, or is the EDF+ file beside one.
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
    def is_annotations(self) -> bool:
        """Whether it is the EDF+ file of `stage`."""
        return self.path is not None and is_staged_edf(self.path)


@dataclass(frozen=True)
class ScoringReader:
    """Reads scorings by the user's options. With `own_clock`, one that has no recording starts at its first epoch."""

    timelines: Timelines
    codes: str | None = None
    column: str | int | None = None
    own_clock: bool = False
    part: str | None = None  # the recording to read from a table of several
    automatic: bool = False  # whether a program's stages go before a person's

    def read(self, path: Path, fallback: Recording | None = None) -> ScoredNight:
        """`fallback` places the scoring in time if it has no recording of its own."""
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
    """Of one night's files, the scorings. One that seems meant as such must be readable, or have a twin that is."""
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
            warn(f"{error} It is passed over.")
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


def is_meant_as_scoring(file: Path) -> bool:
    return bool(_NAMED_AS_SCORING.search(file.name)) or holds_stages(file)


def furthest_checked(scorings: Sequence[ScoredNight]) -> ScoredNight:
    """Of files that began as the model's: a whole one before a cut one, and then the one with most epochs checked."""

    def checked(scoring: ScoredNight) -> NDArray[np.bool_]:
        return ~scoring.model_labelled & (scoring.hypnogram.stages != UNSCORED)

    def rank(scoring: ScoredNight) -> tuple[float, ...]:
        rows = len(scoring.table) if scoring.table and not scoring.is_annotations else len(scoring.hypnogram)
        return (
            -min(rows, len(scoring.hypnogram)),
            scoring.model_labelled.sum(),
            scoring.is_annotations,
            -_modified(scoring),
        )

    chosen = min(scorings, key=rank) if len(scorings) > 1 else scorings[0]
    for other in scorings:
        taken = on_grid(chosen.hypnogram, other.hypnogram.onset, len(other.hypnogram))
        if (taken.stages != other.hypnogram.stages)[checked(other)].any():
            warn(f"{other.title} has corrections that {chosen.title} lacks. The latter is further on, and is used.")
    if chosen.table and not chosen.is_annotations and len(chosen.table) < len(chosen.hypnogram):
        warn(f"{chosen.title} has only {len(chosen.table):,} of its night's {len(chosen.hypnogram):,} epochs.")
    return chosen


def most_checked(scorings: Sequence[ScoredNight]) -> list[ScoredNight]:
    """Of one night's files, every scorer's own; without any, the furthest correction; else the model's."""
    return _distinct([scoring for scoring in scorings if not scoring.from_model]) or [furthest_checked(scorings)]


def lights_of(scorings: Sequence[ScoredNight], source: LightsSource, night: Path) -> Lights:
    """One night's lights. Markers are those of the first scoring that has any."""
    markers = next((scoring.markers for scoring in scorings if scoring.markers), [])
    start = next((scoring.start for scoring in scorings if scoring.start is not None), None)
    duration = max(scoring.duration for scoring in scorings)
    return source.of(night, duration, start, markers)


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
    breaks = tuple((on, off) for on, off in jumps if on in out_of_bed)  # and not rows that were deleted
    return Lights(float(onsets[0]), float(onsets[-1]) + EPOCH_SECONDS, breaks).events()


def _distinct(scorings: Sequence[ScoredNight]) -> list[ScoredNight]:
    """One scoring in two formats or copies is one scorer. Other files are each a scorer's, even if they agree."""
    kept: list[ScoredNight] = []
    for scoring in sorted(scorings, key=lambda scoring: not scoring.markers):
        if not any(_are_twins(scoring, other) for other in kept):
            kept.append(scoring)
    return kept


def _are_twins(one: ScoredNight, other: ScoredNight) -> bool:
    first, second = Path(one.title), Path(other.title)
    is_a_copy = first.suffix != second.suffix or place_of(first) == place_of(second)
    return is_a_copy and np.array_equal(one.hypnogram.stages, other.hypnogram.stages)


def _modified(scoring: ScoredNight) -> float:
    return scoring.path.stat().st_mtime if scoring.path else 0.0
