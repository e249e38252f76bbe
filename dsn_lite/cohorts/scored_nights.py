"""Scorings with what is known about them: who labelled each epoch, and when the lights were off."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.text import plain_name
from dsn_lite.cohorts.lights import IN_BED, Event, Lights, LightsSource, is_lights_marker
from dsn_lite.cohorts.provenance import is_from_model, is_marked, is_staged_edf, model_labelled, staged_rows
from dsn_lite.cohorts.timelines import Timelines
from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, UNSCORED, Hypnogram, on_grid
from dsn_lite.recordings.recording import Recording
from dsn_lite.scorings import holds_stages, read_scoring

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
    """

    title: str
    hypnogram: Hypnogram
    model_labelled: NDArray[np.bool_]
    from_model: bool = False
    path: Path | None = None
    recording: Recording | None = None
    markers: list[Event] = field(default_factory=list)
    start: time | None = None

    @property
    def duration(self) -> float:
        return self.hypnogram.onset + EPOCH_SECONDS * len(self.hypnogram)


@dataclass(frozen=True)
class ScoringReader:
    """Reads scorings by the user's options. With `own_clock`, one that has no recording starts at its first epoch."""

    timelines: Timelines
    codes: str | None = None
    column: str | int | None = None
    own_clock: bool = False

    def read(self, path: Path, fallback: Recording | None = None) -> ScoredNight:
        """`fallback` places the scoring in time if it has no recording of its own."""
        own = self.timelines.of(path)
        recording = own or fallback
        hypnogram, events, start = read_scoring(
            path, codes=self.codes, column=self.column, recording=recording, own_clock=self.own_clock
        )
        markers = _kept_lights(path).events() or _markers(events) or _markers(own._events() if own else [])
        unchecked = model_labelled(path, hypnogram)
        return ScoredNight(str(path), hypnogram, unchecked, is_from_model(path), path, recording, markers, start)

    def read_all(self, files: Sequence[Path], fallback: Recording | None = None) -> list[ScoredNight]:
        """Of files that share a night's name, the scorings. One that seems meant as such must be readable."""
        found = []
        for file in files:
            try:
                found.append(self.read(file, fallback))
            except InputError as error:
                if len(files) == 1 or is_meant_as_scoring(file):
                    raise
                warn(f"{error} It is passed over.")
        if not found:
            raise InputError(f"None of {', '.join(map(str, files))} is a scoring. Add the night's scoring.")
        return found


def is_meant_as_scoring(file: Path) -> bool:
    return bool(_NAMED_AS_SCORING.search(file.name)) or holds_stages(file)


def least_checked(scorings: Sequence[ScoredNight]) -> ScoredNight:
    """Of one night's files, the model's own."""
    chosen = min(scorings, key=lambda one: (-one.model_labelled.sum(), _is_annotations(one)))
    if not chosen.from_model and len(_distinct(scorings)) > 1:
        titles = " and ".join(one.title for one in scorings)
        raise InputError(f"{titles} differ, and each may be the night's prediction. Keep one in that folder.")
    return chosen


def most_checked(scorings: Sequence[ScoredNight]) -> list[ScoredNight]:
    """Of one night's files, every scorer's own; without any, the furthest correction; else the model's."""
    if own := [one for one in scorings if not one.from_model]:
        return _distinct(own)
    chosen = min(scorings, key=lambda one: (one.model_labelled.sum(), _is_annotations(one), -_modified(one)))
    for other in scorings:
        checked = ~other.model_labelled & (other.hypnogram.stages != UNSCORED)
        taken = on_grid(chosen.hypnogram, other.hypnogram.onset, len(checked))
        if (taken.stages != other.hypnogram.stages)[checked].any():
            warn(f"{other.title} has corrections that {chosen.title} lacks. The latter is further on, and is used.")
    return [chosen]


def lights_of(scorings: Sequence[ScoredNight], source: LightsSource, night: Path) -> Lights:
    """One night's lights. Markers are those of the first scoring that has any."""
    markers = next((one.markers for one in scorings if one.markers), [])
    start = next((one.start for one in scorings if one.start is not None), None)
    duration = max(one.duration for one in scorings)
    return source.of(night, duration, start, markers)


def _markers(events: Sequence[Event]) -> list[Event]:
    return [(onset, text) for onset, text in events if is_lights_marker(text)]


def _kept_lights(path: Path) -> Lights:
    in_bed = [onset for onset, cells in staged_rows(path) if is_marked(cells.get(plain_name(IN_BED), ""))]
    return Lights(min(in_bed), max(in_bed) + EPOCH_SECONDS) if in_bed else Lights()


def _distinct(scorings: Sequence[ScoredNight]) -> list[ScoredNight]:
    """One scoring in two formats is one scorer. Files of one format are each a scorer's, even if they agree."""
    kept: list[ScoredNight] = []
    for one in sorted(scorings, key=lambda one: not one.markers):
        if not any(_are_twins(one, other) for other in kept):
            kept.append(one)
    return kept


def _are_twins(one: ScoredNight, other: ScoredNight) -> bool:
    formats = {Path(one.title).suffix, Path(other.title).suffix}
    return len(formats) == 2 and np.array_equal(one.hypnogram.stages, other.hypnogram.stages)


def _is_annotations(scoring: ScoredNight) -> bool:
    return scoring.path is not None and is_staged_edf(scoring.path)


def _modified(scoring: ScoredNight) -> float:
    return scoring.path.stat().st_mtime if scoring.path else 0.0
