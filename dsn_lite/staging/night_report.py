"""One night as a self-contained HTML page. From the EDF header, it shows only the start and the channels' labels."""

import base64
import math
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsn_lite import __version__
from dsn_lite.analysis.sleep_statistics import DEFINITIONS
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, STAGES, UNSCORED, runs_of
from dsn_lite.recordings.quality.conditions import FAILED, MEANINGS
from dsn_lite.report.night import graphics
from dsn_lite.report.night.plots import STAGE_COLOURS, TOP_DOWN
from dsn_lite.report.pages import png_address, render
from dsn_lite.scorings.entries import seconds_of_day
from dsn_lite.staged.fingerprint import recording_fingerprint
from dsn_lite.staged.records import RECORD_ENDING
from dsn_lite.staged.table import UNMARKED
from dsn_lite.staging.night_traces import Traces, read_traces
from dsn_lite.staging.staged_night import StagedNight

# A colour is pale where the lead is used, and strong where it is left out.
_QUALITY_COLOURS = {
    "ok": "#cfe8dc",
    "clipped": "#a6d8f5",
    "doubtful": "#f5d76e",
    "flat": "#5a6573",
    "hum": "#7b3294",
    "noise": "#d55e00",
    "pops": "#0b5394",
    "ecg": "#b2182b",
    "unlike": "#5c3a1e",
}
_ANONYMISED_DATE = date(1985, 1, 1)  # EDF+ prescribes it in place of a date that is withheld.
# These statistics are shown below the traces as well as in the table.
_HEADLINE = ("sleep_min", "efficiency_percent", "sleep_latency_min", "rem_latency_min", "waso_min", "unscored_min")


def night_page(
    night: StagedNight, header: Sequence[str], rows: Iterable[Sequence[object]], traced: str, file_name: str
) -> str:
    """Return the HTML of a night's report.

    Args:
        header, rows: The night's CSV, which the page saves again with a person's corrections.
        traced: Which epochs have traces, as `--traces` says it.
        file_name: The name under which the page will be written.
    """
    stages, traces, lights = night.hypnogram.stages, read_traces(night, traced), night._lights
    stacked = np.cumsum(night.probabilities[:, TOP_DOWN[::-1]], axis=1)[:, ::-1]
    words = {word for lead in night.lead_quality.values() for word in np.unique(lead).tolist()}
    return render(
        "night.html.jinja",
        version=__version__,
        prediction=night,
        name=night._name or night.source.stem,
        command=_command(night._name, file_name),
        samples=[base64.b64encode(lane.levels).decode("ascii") for lane in traces.lanes],
        warnings=[without_path(message, night.source) for message in night.warnings],
        count=len(stages),
        anything_staged=(stages != UNSCORED).any(),
        day=None if night.start_date == _ANONYMISED_DATE else night.start_date,
        start=_clock(night, 0),
        ticks=_ticks(night, len(stages)),
        stages=[
            (STAGES[stage], STAGE_COLOURS[stage], graphics.area_path(stacked[:, row]))
            for row, stage in enumerate(TOP_DOWN)
        ],
        hypnogram=graphics.hypnogram_path(stages),
        holes=graphics.bands_path(stages == UNSCORED, len(STAGES)),
        lit=graphics.bands_path(~lights.in_bed(night.hypnogram), len(STAGES)),
        lights_off=None if lights.off is None else _clock(night, lights.off),
        lights_on=None if lights.on is None else _clock(night, lights.on),
        spectrogram=png_address(traces.spectrogram),
        spectrum_hz=graphics.SPECTRUM_HZ,
        strips={name: _strip(lead) for name, lead in night.lead_quality.items()},
        quality_key=[_key_entry(word) for word in MEANINGS if word in words],
        statistics=[_statistic(key, value) for key, value in night.statistics().items()],
        headline=_HEADLINE,
        review=_review_entries(night),
        traces=traces,
        lane_levels=graphics.LANE_LEVELS,
        data=_script_data(night, traces) | {"header": header, "rows": [list(map(str, row)) for row in rows]},
    )


def _command(name: str, file_name: str) -> str:
    """Return the command that adds all traces when it is run in the page's folder.

    The record of a night that `stage` named has its files, lights, model and options, so no path is needed.
    """
    if not name:
        return f'prediction.write_report({file_name!r}, traces="all")'
    record = f"{'./' if name.startswith('-') else ''}{name}{RECORD_ENDING}"
    return f"dsn-lite stage {_quoted(record)} --traces all"


def _quoted(word: str) -> str:
    """Quote a word for a shell. Double quotes are used where they are safe, since Windows knows no others."""
    quoted = shlex.quote(word)
    return quoted if quoted == word or re.search(r'["$`\\!]', word) else f'"{word}"'


def without_path(message: str, source: Path) -> str:
    """Remove the recording's path from a warning, since folders may be named after patients."""
    for path in map(str, (source.absolute(), source)):
        message = message.removeprefix(f"{path}: ")
        message = re.sub(rf"(?<!\S){re.escape(path)}(?!\w)", "the recording", message)
    return re.sub("^the ", "The ", message)


def _script_data(night: StagedNight, traces: Traces) -> dict[str, Any]:
    files = night._recording._files()
    return {
        "recording": recording_fingerprint(files) if all(map(Path.is_file, files)) else "",
        "fingerprint": night._recording._fingerprint(),
        "content": night._content[:16],
        "name": night._name or night.source.stem,
        "start": seconds_of_day(night.start_time) if night.start_time else None,
        "topDown": [STAGES[stage] for stage in TOP_DOWN],
        "colours": dict(zip(STAGES, STAGE_COLOURS, strict=True)),
        "traced": traces.epochs,
        "points": traces.points,
        "faults": _faults({lane.name: lane.quality for lane in traces.lanes} | dict(night.lead_quality)),
        "unmarked": UNMARKED,
    }


def _faults(qualities: Mapping[str, NDArray[np.str_]]) -> list[dict[str, Any]]:
    """List each run of epochs in which a lead has a fault."""
    return [
        {"lead": name, "first": first, "after": after, "meaning": MEANINGS[word], "failed": word in FAILED}
        for name, lead in qualities.items()
        for word in sorted(set(lead.tolist()) - {"ok"})
        for first, after in runs_of(lead == word)
    ]


def _key_entry(word: str) -> tuple[str, str]:
    return _QUALITY_COLOURS[word], MEANINGS[word] + (" (failed)" if word in FAILED else "")


def _strip(lead: NDArray[np.str_]) -> list[dict[str, Any]]:
    epochs_by_word = {word: lead == word for word in MEANINGS}
    return [
        {
            "meaning": MEANINGS[word],
            "epochs": epochs.sum(),
            "colour": _QUALITY_COLOURS[word],
            "path": graphics.bands_path(epochs, 1),
        }
        for word, epochs in epochs_by_word.items()
        if epochs.any()
    ]


def _statistic(key: str, value: float) -> dict[str, str]:
    name, unit, definition = DEFINITIONS[key]
    text = "none" if math.isnan(value) else f"{value:.1f} {unit}" if unit else f"{value:.0f}"
    return {"key": key, "name": name, "unit": unit, "definition": definition, "value": text}


def _review_entries(night: StagedNight) -> list[dict[str, Any]]:
    names, rows = night.hypnogram.names, graphics.rows_of(night.hypnogram.stages)
    return [
        {"epoch": epoch, "time": _clock(night, epoch * EPOCH_SECONDS), "stage": names[epoch], "row": rows[epoch]}
        for epoch in np.flatnonzero(night.review).tolist()
    ]


def _ticks(night: StagedNight, count: int) -> list[tuple[float, str]]:
    """Return up to six round times for the axis, each with its position in percent."""
    seconds, start = count * EPOCH_SECONDS, _start(night)
    step = 60 * next(
        minutes for minutes in (1, 2, 5, 10, 20, 30, 60, 120, 240, 360, 720, 1440) if seconds <= 6 * 60 * minutes
    )
    return [(100 * at / seconds, _clock(night, at)[:-3]) for at in np.arange(-start % step, seconds + 1, step)]


def _clock(night: StagedNight, seconds: float) -> str:
    """Return the time of day, or the time since the start if the recording has none."""
    minutes, second = divmod(round(_start(night) + seconds), 60)
    return f"{minutes // 60 % (24 if night.start_time else 1000):02}:{minutes % 60:02}:{second:02}"


def _start(night: StagedNight) -> float:
    return seconds_of_day(night.start_time) if night.start_time else 0.0
