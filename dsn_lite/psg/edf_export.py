"""A hypnogram as an EDF+ file of annotations."""

from collections.abc import Iterable
from datetime import date, time
from pathlib import Path

import edfio

from dsn_lite._util.outputs import atomic_path
from dsn_lite.psg.hypnogram import EPOCH_SECONDS, Hypnogram


def stage_texts(hypnogram: Hypnogram) -> list[str]:
    """The standard texts of EDF+."""
    return [f"Sleep stage {name.removesuffix('EM')}" for name in hypnogram.names]


def write_edf_hypnogram(
    path: Path,
    hypnogram: Hypnogram,
    start_date: date | None,
    start_time: time | None,
    events: Iterable[tuple[float, str]] = (),
) -> None:
    """One annotation an epoch, and one for each event. The patient's field stays anonymous."""
    epochs = zip(hypnogram.onsets.tolist(), stage_texts(hypnogram), strict=True)
    annotations = [edfio.EdfAnnotation(float(onset), EPOCH_SECONDS, text) for onset, text in epochs]
    annotations += [edfio.EdfAnnotation(onset, None, text) for onset, text in events]
    storable = start_date if start_date and 1985 <= start_date.year <= 2084 else None
    recording = edfio.Recording(startdate=storable, equipment_code="dsn-lite", additional=("model-labelled",))
    with atomic_path(path) as temporary:
        edfio.Edf([], recording=recording, starttime=start_time, annotations=annotations).write(temporary)
