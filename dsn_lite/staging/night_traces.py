"""The signals that the night report carries: the epochs to review with those around them, and one spectrogram."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.filters import cut_epochs
from dsn_lite.recordings.hypnogram import UNSCORED
from dsn_lite.recordings.montage import Derivation, read_derivation
from dsn_lite.recordings.recording import MICROVOLTS
from dsn_lite.report.night_graphics import spectrogram_png, trace_bytes
from dsn_lite.staging.staged_night import StagedNight

_SHOWN = {Kind.EEG: 2, Kind.EOG: 2, Kind.EMG: 1}
_LANE_MICROVOLTS = (20, 50, 100, 150, 200, 300, 500, 1000)
_MOST_BYTES = 3_000_000  # a third more in the page
_ROOMY_SHARE = 2 / 3  # of those, up to which further epochs are added
_POINTS = 3000  # an epoch; half as many where the epochs to review and their neighbours would not fit
_CONTEXT = 4  # epochs on each side, where there is room
_SAMPLED = 120  # epochs from which a lane's height is chosen


@dataclass(frozen=True)
class Lead:
    name: str
    is_eeg: bool
    microvolts: float | None  # the lane's height, if the unit is known
    levels: bytes


@dataclass(frozen=True)
class Traces:
    epochs: list[int]
    points: int
    leads: list[Lead]
    spectrogram: bytes


def read_traces(night: StagedNight) -> Traces:
    """Reads each shown lead again, one at a time. The first gives the spectrogram."""
    shown, staged = _shown(night._derivations), night.hypnogram.stages != UNSCORED
    review = np.flatnonzero(night.review)
    traced, points = _choose(review[np.argsort(-night._doubt[review])], len(staged), _MOST_BYTES // len(shown))
    leads, spectrogram = [], b""
    heights: dict[Kind, float] = {}
    for derivation in shown:
        signal = read_derivation(night._recording, derivation)
        epochs = cut_epochs(signal.values, signal.rate, 0, len(staged))
        sound = staged & (night.lead_quality[derivation.name] == "ok")
        if not spectrogram:
            spectrogram = spectrogram_png(epochs, float(signal.rate), np.ptp(epochs, axis=1) > 0, sound)
        span = _usual_span(epochs, sound)
        microvolts = None
        if signal.unit == MICROVOLTS:
            microvolts = heights[derivation.kind] = _lane_microvolts(span, heights.get(derivation.kind))
        levels = trace_bytes(epochs[traced], microvolts or span, points)
        leads.append(Lead(derivation.name, derivation.kind == Kind.EEG, microvolts, levels))
    return Traces(traced, points, leads, spectrogram)


def _shown(derivations: Sequence[Derivation]) -> list[Derivation]:
    shown = []
    for kind, most in _SHOWN.items():
        shown += [one for one in derivations if one.kind == kind][:most]
    return shown or list(derivations[:4])


def _choose(review: NDArray[np.intp], count: int, room: int) -> tuple[list[int], int]:
    """The epochs that fit into `room` bytes, and the points of each. `review` has the most doubtful first."""

    def around(*offsets: int) -> list[int]:
        epochs = (review[:, None] + offsets).ravel().tolist()
        return [epoch for epoch in dict.fromkeys(epochs) if 0 <= epoch < count]

    needed = around(0, -1, 1)
    points = _POINTS if len(needed) * _POINTS <= room else _POINTS // 2
    context = [epoch for distance in range(2, _CONTEXT + 1) for epoch in around(-distance, distance)]
    most = min(max(len(needed), int(_ROOMY_SHARE * room) // points), room // points)
    return sorted(list(dict.fromkeys(needed + context))[:most]), points


def _usual_span(epochs: NDArray[np.float64], sound: NDArray[np.bool_]) -> float:
    candidates = np.flatnonzero(sound) if sound.any() else np.arange(len(epochs))
    sampled = epochs[candidates[:: max(1, len(candidates) // _SAMPLED)]]
    return float(np.percentile(np.ptp(sampled, axis=1), 70)) or 1.0


def _lane_microvolts(span: float, of_same_kind: float | None) -> float:
    """That of the lead above, so that the two compare; else a round height, unless the lead is far from any."""
    if of_same_kind and of_same_kind / 4 <= span <= 2 * of_same_kind:
        return of_same_kind
    fitting = (height for height in _LANE_MICROVOLTS if span <= height <= 20 * span)
    return next(fitting, span)
