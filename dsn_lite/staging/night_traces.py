"""The signals in a night's report: the leads, filtered as scorers view them, and one spectrogram."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.parallel import in_parallel
from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.recordings.arrays import MemoryRecording
from dsn_lite.recordings.channels import Kind, parse_label
from dsn_lite.recordings.filters import cut_epochs
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, UNSCORED
from dsn_lite.recordings.joined import open_parts
from dsn_lite.recordings.montage import Derivation, choose_channels, read_counts
from dsn_lite.recordings.quality import conditions
from dsn_lite.recordings.recording import MICROVOLTS, Signal, epochs_in_gaps
from dsn_lite.report.night.graphics import spectrogram_png, trace_bytes
from dsn_lite.staging.staged_night import StagedNight

CHOICES = ("all", "review", "auto")
# The AASM's display filters (high-pass and low-pass), and the sampling rate of the filtered trace, all in Hz.
_DISPLAY = {Kind.EMG: (10, 100, 200)}
_BRAIN_DISPLAY = 0.3, 35, 100
_MARGIN = 1  # seconds on each side of an epoch, in which the filters settle
_REGIONS = ("A?F", "C", "O")  # frontal, central and occipital
_MOST_LANES = {Kind.EEG: 3, Kind.EOG: 2, Kind.EMG: 1}
_LANE_MICROVOLTS = (20, 50, 100, 150, 200, 300, 500, 1000)
_SLOW_WAVE = 75  # µV. The lane of an EEG lead must have room for a slow wave.
_MOST_BYTES = 3_000_000  # for `--traces review`; as text in the page they take a third more
_ROOMY_SHARE = 2 / 3  # Further epochs of context are added only up to this share of those bytes.
# Points per epoch. The first keeps all that the filters pass, the second suffices to score, and the third to review.
_POINTS, _FEWER_POINTS, _FEWEST_POINTS = 3000, 2100, 1500
_CONTEXT = 4  # epochs on each side, where there is room
_SAMPLED = 120  # epochs from which a lane's height is chosen
_SAMPLED_NIGHTS = 10  # from which the size of a batch is estimated
_STEP = 64  # epochs that are filtered at once, and stay in the processor's cache


@dataclass(frozen=True)
class Lane:
    name: str
    is_eeg: bool
    microvolts: float | None  # its height, if the unit is known
    levels: bytes
    quality: NDArray[np.str_]


@dataclass(frozen=True)
class Traces:
    """The traces in a report, the `epochs` that they cover, and the spectrogram of the lead `spectrogram_of`."""

    epochs: list[int]
    points: int
    lanes: list[Lane]
    spectrogram: bytes
    spectrogram_of: str


def check_traces(choice: str) -> None:
    if choice not in CHOICES:
        raise InputError(f"--traces cannot be {choice!r}. Choose {', '.join(CHOICES)}.")


def estimate_trace_bytes(nights: Sequence[Sequence[Path]]) -> float:
    """Estimate the bytes that all traces add to these nights' reports, from the headers of a few of them."""
    sizes = []
    for files in nights[:: -(-len(nights) // _SAMPLED_NIGHTS)]:
        with suppress(InputError), collected_warnings(quietly=True):  # Staging reports a night's faults.
            recording = open_parts(files)
            leads = Counter(lead.kind for lead in choose_channels(recording))
            lanes = sum(min(leads[kind], most) for kind, most in _MOST_LANES.items())
            sizes.append(recording.duration / EPOCH_SECONDS * lanes * _POINTS * 4 / 3)
    return len(nights) * sum(sizes) / max(len(sizes), 1)


def read_traces(night: StagedNight, choice: str = "all") -> Traces:
    """Read the leads to show from the recording, one at a time. The model's preferred one gives the spectrogram."""
    check_traces(choice)
    shown, staged = _shown(night), night.hypnogram.stages != UNSCORED
    traced, points = _choose(night, choice, _MOST_BYTES // len(shown))
    first = next((lead for lead in night._derivations if lead in shown), shown[0])
    lanes, spectrogram = [], b""
    heights: dict[Kind, float] = {}
    for derivation in shown:
        signal, step = read_counts(night._recording, derivation)
        quality = _quality(night, derivation, signal)
        sound = staged & (quality == "ok")
        if derivation == first:
            epochs = cut_epochs(signal.values, signal.rate, 0, len(staged))
            spectrogram = spectrogram_png(epochs, float(signal.rate), quality != "flat", sound)
        segments = _Segments(signal, step)
        span, microvolts = _usual_span(segments, derivation.kind, sound), None
        if signal.unit == MICROVOLTS:
            microvolts = _lane_microvolts(span, heights.get(derivation.kind), derivation.kind)
            heights[derivation.kind] = microvolts
        levels = _levels(segments, traced, derivation.kind, microvolts or span, points)
        lanes.append(Lane(derivation.name, derivation.kind == Kind.EEG, microvolts, levels, quality))
    return Traces(traced, points, lanes, spectrogram, first.name)


def _shown(night: StagedNight) -> list[Derivation]:
    """Choose a frontal, a central and an occipital EEG, both eyes and the chin, even if the model used others."""
    leads = list(night._derivations)
    # A recording in memory keeps only the leads that were staged.
    if not isinstance(night._recording, MemoryRecording):
        stored = {label for lead in leads for label, _ in lead.terms[:1]}
        leads += [lead for lead in choose_channels(night._recording) if lead.terms[0][0] not in stored]

    def rank(lead: Derivation) -> tuple[bool, bool]:
        failed = np.isin(night.lead_quality.get(lead.name, ()), conditions.FAILED)
        return bool(failed.size and failed.mean() > 0.5), lead not in night._derivations

    by_kind = {kind: sorted((lead for lead in leads if lead.kind == kind), key=rank) for kind in Kind}
    eeg = by_kind[Kind.EEG]
    best_of_region = {_region(lead): lead for lead in reversed(eeg)}
    by_region = [best_of_region[region] for region in range(len(_REGIONS)) if region in best_of_region]
    by_kind[Kind.EEG] = list(dict.fromkeys([*by_region, *(lead for lead in eeg if lead in night._derivations), *eeg]))
    brain, eyes, chin = (by_kind[kind][:most] for kind, most in _MOST_LANES.items())
    eyes.sort(key=lambda lead: parse_label(lead.terms[0][0]).electrode or "")
    return [*sorted(brain, key=_region), *eyes, *chin, *by_kind[Kind.OTHER][:3]][:6] or leads[:1]


def _region(derivation: Derivation) -> int:
    electrode = parse_label(derivation.terms[0][0]).electrode or ""
    return next((index for index, start in enumerate(_REGIONS) if re.match(start, electrode)), len(_REGIONS))


def _quality(night: StagedNight, derivation: Derivation, signal: Signal) -> NDArray[np.str_]:
    if derivation.name in night.lead_quality:
        return night.lead_quality[derivation.name]
    count = len(night.hypnogram)
    quality = conditions.assess(
        signal, 0, count, conditions.site_of(derivation), epochs_in_gaps(night._recording, 0, count)
    )
    return conditions.WORDS[quality.conditions]


def _choose(night: StagedNight, choice: str, room: int) -> tuple[list[int], int]:
    """Return the epochs that get traces, and how many points each has. `room` is the bytes allowed for one lead."""
    count, review = len(night.hypnogram), np.flatnonzero(night.review)
    if choice == "all" or (choice == "auto" and (night.unfamiliar or count * _POINTS <= room)):
        return list(range(count)), _POINTS
    if choice == "auto" and count * _FEWER_POINTS <= room:
        return list(range(count)), _FEWER_POINTS

    def around(*offsets: int) -> list[int]:
        epochs = (review[np.argsort(-night._doubt[review]), None] + offsets).ravel().tolist()
        return [epoch for epoch in dict.fromkeys(epochs) if 0 <= epoch < count]

    needed = around(0, -1, 1)
    points = _POINTS if len(needed) * _POINTS <= room else _FEWEST_POINTS
    context = [epoch for distance in range(2, _CONTEXT + 1) for epoch in around(-distance, distance)]
    most = min(max(len(needed), int(_ROOMY_SHARE * room) // points), room // points)
    return sorted(list(dict.fromkeys(needed + context))[:most]), points


class _Segments:
    """Cuts epochs out of a signal when they are asked for, each with a margin on both sides."""

    def __init__(self, signal: Signal, step: float) -> None:
        self._values, self._rate, self._step = signal.values, float(signal.rate), step
        self._length = round((EPOCH_SECONDS + 2 * _MARGIN) * self._rate)

    def __getitem__(self, epochs: Sequence[int]) -> NDArray[np.float32]:
        segments = np.empty((len(epochs), self._length), np.float32)
        for segment, epoch in zip(segments, epochs, strict=True):
            start = round((EPOCH_SECONDS * epoch - _MARGIN) * self._rate)
            values = self._values[max(start, 0) : start + self._length]
            if len(values) < self._length:
                values = np.pad(values, (max(-start, 0), self._length - len(values) - max(-start, 0)), mode="edge")
            # A large DC offset would use up the precision of float32.
            np.subtract(values, float(values[0]), out=segment)
        segments *= self._step
        return segments


def _levels(segments: _Segments, epochs: Sequence[int], kind: Kind, lane_height: float, points: int) -> bytes:
    def from_epoch(at: int) -> bytes:
        return trace_bytes(_displayed(segments[epochs[at : at + _STEP]], kind), lane_height, points)

    return b"".join(in_parallel(from_epoch, range(0, len(epochs), _STEP)))


def _displayed(segments: NDArray[np.float32], kind: Kind) -> NDArray[np.floating]:
    """Apply the display filters with zero phase, resample, and drop the margins. This modifies `segments`."""
    low, high, rate = _DISPLAY.get(kind, _BRAIN_DISPLAY)
    seconds = EPOCH_SECONDS + 2 * _MARGIN
    # The FFT needs both ends at one level. Use their means, since single samples would turn a wave into a slope.
    margin = max(1, segments.shape[1] * _MARGIN // seconds)
    rise = segments[:, -margin:].mean(axis=1, keepdims=True) - segments[:, :margin].mean(axis=1, keepdims=True)
    segments -= rise * np.linspace(0, seconds / (seconds - _MARGIN), segments.shape[1], dtype=np.float32)
    spectra = np.fft.rfft(segments, norm="ortho")[:, : seconds * rate // 2]
    hertz = np.arange(spectra.shape[1]) / seconds
    high_pass, low_pass = hertz / np.hypot(hertz, low), 1 / np.hypot(1, (hertz / high) ** 4)
    gains = high_pass * low_pass * np.sqrt(seconds * rate / segments.shape[1])
    filtered = np.fft.irfft(spectra * gains.astype(np.float32), seconds * rate, norm="ortho")
    return filtered[:, _MARGIN * rate : -_MARGIN * rate]


def _usual_span(segments: _Segments, kind: Kind, sound: NDArray[np.bool_]) -> float:
    candidates = np.flatnonzero(sound) if sound.any() else np.arange(len(sound))
    sampled = _displayed(segments[candidates[:: max(1, len(candidates) // _SAMPLED)].tolist()], kind)
    return float(np.percentile(np.ptp(sampled, axis=1), 70)) or 1.0


def _lane_microvolts(span: float, of_same_kind: float | None, kind: Kind) -> float:
    """Choose a lane's height in µV.

    It is that of the previous lead of the same kind if that fits, so that the two can be compared. Otherwise it is a
    round number, or the lead's own span if no round number is near.
    """
    if of_same_kind and of_same_kind / 4 <= span <= 2 * of_same_kind:
        return of_same_kind
    least = max(span, _SLOW_WAVE) if kind == Kind.EEG else span
    fitting = (height for height in _LANE_MICROVOLTS if least <= height <= 20 * span)
    return next(fitting, span)
