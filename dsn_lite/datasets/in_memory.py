"""The signals, stages and subject of a night that was given as arrays."""

import math
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite._util.fingerprints import fingerprint
from dsn_lite.errors import InputError, warn
from dsn_lite.nights.subjects import Subject, find_subject, given_subject
from dsn_lite.recordings.arrays import is_raw
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, UNSCORED, Hypnogram, whole_epochs
from dsn_lite.recordings.recording import Recording
from dsn_lite.recordings.snapshot import Snapshot
from dsn_lite.scorings import fit_to_recording
from dsn_lite.scorings.labels import named_stage


@dataclass(frozen=True)
class ScoredArrays:
    """Signals with their stages. Two are equal if their `content` is, which is a hash of both."""

    signals: Snapshot = field(compare=False)
    hypnogram: Hypnogram = field(compare=False)
    content: str


def scored_arrays(signals: Snapshot, stages: Any) -> ScoredArrays:
    """Align the stages with the signals' epochs, and refuse them if they do not fit."""
    recording = signals.open(Path("The array"))
    if signals.places is not None:
        hypnogram = _of_epochs(_as_hypnogram(stages), signals.places)
    else:
        hypnogram = _as_hypnogram(stages)
        _check_length(hypnogram, recording, is_placed=isinstance(stages, Hypnogram))
    hypnogram = fit_to_recording(hypnogram, recording)
    if (hypnogram.stages == UNSCORED).all():
        raise InputError("No epoch has both a stage and a signal. Check the stages, and the signals for NaN.")
    hypnogram.stages.setflags(write=False)
    return ScoredArrays(signals, hypnogram, fingerprint(signals.content, hypnogram.stages.tolist(), hypnogram.onset))


def subject_in_memory(subject: object, name: str, signals: Any) -> Subject:
    """Return the subject that the user gave, or else the one in the night's name or in an MNE Raw's file names."""
    if np.ndim(subject):  # type: ignore[arg-type]
        raise InputError(f"{name}: a night has one subject. Give its name or number, and make a night for each.")
    files = [Path(file) for file in signals.filenames if file] if is_raw(signals) else []
    return given_subject(np.asarray(subject).item(), "Night.from_arrays") or find_subject(files, night=name)


def _as_hypnogram(stages: Any) -> Hypnogram:
    if isinstance(stages, Hypnogram):
        if not 0 <= stages.onset < math.inf:
            raise InputError(f"A hypnogram's onset cannot be {stages.onset}. Count it from the first sample.")
        return stages
    if isinstance(stages, str | Path) or not hasattr(stages, "__len__"):
        raise InputError(
            f"The stages cannot be a {type(stages).__name__}. Give one stage for each 30 s epoch, or a Hypnogram "
            "from read_hypnogram."
        )
    if not np.ma.isMaskedArray(stages):
        stages = np.frompyfunc(_in_usual_spelling, 1, 1)(np.array(stages, dtype=object))
    return Hypnogram(stages)


def _in_usual_spelling(stage: object) -> object:
    """Return the code for a stage's name, and -1 for NaN. `Hypnogram` validates all other values."""
    if isinstance(stage, str) and (code := named_stage(stage)) is not None:
        return code
    return UNSCORED if isinstance(stage, Real) and math.isnan(stage) else stage


def _of_epochs(given: Hypnogram, places: np.ndarray) -> Hypnogram:
    if len(given) != len(places):
        raise InputError(f"There are {len(given):,} stages for {len(places):,} epochs. Give each epoch one stage.")
    stages = np.full(places[-1] + 1, UNSCORED, dtype=np.int8)
    stages[places] = given.stages
    return Hypnogram(stages)


def _check_length(hypnogram: Hypnogram, recording: Recording, *, is_placed: bool) -> None:
    """Check that the number of stages fits the signals.

    An incomplete last epoch may have a stage. A `Hypnogram` states its onset, so it may also end early.
    """
    seconds = recording.duration - hypnogram.onset
    whole, begun = whole_epochs(seconds), math.ceil(seconds / EPOCH_SECONDS)
    counts = (
        f"There are {len(hypnogram):,} stages for {whole:,} epochs ({seconds:g} s at "
        f"{float(recording.channels[0].rate):g} Hz)"
    )
    is_short = len(hypnogram) < whole
    if (hypnogram.stages[max(begun, 0) :] != UNSCORED).any() or (is_short and not is_placed):
        raise InputError(f"{counts}. Check the rate, and give each 30 s epoch one stage, or -1 if it has none.")
    if is_short:
        warn(f"{counts}. The last epochs count as unscored. Check the rate, and that both are of one night.")
