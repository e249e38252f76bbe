"""One night as a self-contained HTML page. Of the header it shows only the start time and the channels' labels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsn_lite import __version__
from dsn_lite.errors import collected_warnings
from dsn_lite.fingerprints import of_file
from dsn_lite.metrics.sleep_statistics import DEFINITIONS
from dsn_lite.psg.channels import Kind
from dsn_lite.psg.edf import read_recording
from dsn_lite.psg.filters import cut_epochs
from dsn_lite.psg.hypnogram import EPOCH_SECONDS, STAGES, UNSCORED
from dsn_lite.psg.montage import Derivation, read_derivation
from dsn_lite.psg.recording import MICROVOLTS
from dsn_lite.psg.scorings.entries import seconds_of_day
from dsn_lite.report import night_graphics as graphics
from dsn_lite.report.night_plots import STAGE_COLOURS, TOP_DOWN
from dsn_lite.report.pages import png_address, render
from dsn_lite.staging.staged_night import StagedNight

_MOST_TRACED = 300  # epochs; more would make the page too heavy to open
_SHOWN = {Kind.EEG: 2, Kind.EOG: 2, Kind.EMG: 1}
_FULL_SCALES = (20, 50, 100, 150, 200, 300, 500, 1000)  # µV


@dataclass(frozen=True)
class _Lead:
    name: str
    scale: str
    paths: dict[int, str]


def night_page(prediction: StagedNight, header: Sequence[str] = (), rows: Iterable[Sequence[object]] = ()) -> str:
    stages, probabilities, count = prediction.hypnogram.stages, prediction.probabilities, len(prediction.probabilities)
    review = np.flatnonzero(prediction.review)
    leads, spectrogram = _signals(
        prediction, review[np.argsort(-prediction.uncertainty[review])][:_MOST_TRACED].tolist()
    )
    stacked = np.cumsum(probabilities[:, TOP_DOWN[::-1]], axis=1)[:, ::-1]
    return render(
        "night.html.jinja",
        version=__version__,
        fingerprint=of_file(prediction.source),
        prediction=prediction,
        warnings=[
            message.replace(str(prediction.source), "The recording").replace("The recording: ", "")
            for message in prediction.warnings
        ],
        count=count,
        start=_clock(prediction, 0),
        ticks=_ticks(prediction, count),
        stages=[
            (STAGES[stage], STAGE_COLOURS[stage], graphics.area_path(stacked[:, row]))
            for row, stage in enumerate(TOP_DOWN)
        ],
        hypnogram=graphics.hypnogram_path(stages),
        no_signal=graphics.area_path((stages == UNSCORED).astype(float)) if (stages == UNSCORED).any() else "",
        spectrogram=png_address(spectrogram),
        spectrum_hz=graphics.SPECTRUM_HZ,
        trace_points=graphics.TRACE_POINTS,
        statistics=[
            (*DEFINITIONS[key], None if np.isnan(value) else value) for key, value in prediction.statistics().items()
        ],
        review=[_review_entry(prediction, stages, epoch) for epoch in review.tolist()],
        leads=leads,
    )


def _signals(prediction: StagedNight, traced: Sequence[int]) -> tuple[list[_Lead], bytes]:
    """Reads each shown lead again, one at a time. The first gives the spectrogram."""
    with collected_warnings(quietly=True):  # Staging has given them.
        recording = read_recording(prediction.source)
    leads, spectrogram = [], b""
    for derivation in _shown(prediction._derivations):
        signal = read_derivation(recording, derivation)
        epochs = cut_epochs(signal.values, signal.rate, 0, len(prediction.probabilities))
        spans = np.ptp(epochs, axis=1)
        live = (spans > 0) & (prediction.hypnogram.stages != UNSCORED)
        spectrogram = spectrogram or graphics.spectrogram_png(epochs, float(signal.rate), live)
        needed = float(np.percentile(spans[live], 70)) if live.any() else 1.0
        known = signal.unit == MICROVOLTS
        full_scale = next((scale for scale in _FULL_SCALES if known and scale >= needed), needed)
        paths = {epoch: graphics.trace_path(epochs[epoch], full_scale) for epoch in traced}
        leads.append(_Lead(derivation.name, f"{full_scale:.0f} µV" if known else "unit unknown", paths))
    return leads, spectrogram


def _shown(derivations: Sequence[Derivation]) -> list[Derivation]:
    shown = [one for kind, most in _SHOWN.items() for one in [one for one in derivations if one.kind == kind][:most]]
    return shown or list(derivations[:4])


def _review_entry(prediction: StagedNight, stages: np.ndarray, epoch: int) -> dict[str, Any]:
    probabilities = prediction.probabilities[epoch]
    likeliest = [
        (STAGES[stage], STAGE_COLOURS[stage], probabilities[stage]) for stage in np.argsort(-probabilities)[:2]
    ]
    return {
        "epoch": epoch,
        "time": _clock(prediction, epoch * EPOCH_SECONDS),
        "row": graphics.rows_of(stages[epoch]),
        "likeliest": likeliest,
    }


def _ticks(prediction: StagedNight, count: int) -> list[tuple[float, str]]:
    """Up to six round times, each with its place in percent."""
    seconds, start = count * EPOCH_SECONDS, _start(prediction)
    step = 60 * next(
        minutes for minutes in (1, 2, 5, 10, 20, 30, 60, 120, 240, 360, 720, 1440) if seconds <= 6 * 60 * minutes
    )
    return [(100 * at / seconds, _clock(prediction, at)[:-3]) for at in np.arange(-start % step, seconds + 1, step)]


def _clock(prediction: StagedNight, seconds: float) -> str:
    """The time of day, or the time since the start if the recording has none."""
    minutes, second = divmod(round(_start(prediction) + seconds), 60)
    return f"{minutes // 60 % (24 if prediction.start_time else 1000):02}:{minutes % 60:02}:{second:02}"


def _start(prediction: StagedNight) -> float:
    return seconds_of_day(prediction.start_time) if prediction.start_time else 0.0
