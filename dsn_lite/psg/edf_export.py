"""A hypnogram as an EDF+ file of annotations."""

from datetime import date, time
from pathlib import Path

import edfio

from dsn_lite.outputs import atomic_path
from dsn_lite.psg.hypnogram import EPOCH_SECONDS, Hypnogram


def write_edf_hypnogram(path: Path, hypnogram: Hypnogram, start_date: date | None, start_time: time | None) -> None:
    """One annotation an epoch, with the standard texts of EDF+. The patient's field stays anonymous."""
    annotations = [
        edfio.EdfAnnotation(float(onset), EPOCH_SECONDS, f"Sleep stage {name.removesuffix('EM')}")
        for onset, name in zip(hypnogram.onsets, hypnogram.names, strict=True)
    ]
    storable = start_date if start_date and 1985 <= start_date.year <= 2084 else None
    recording = edfio.Recording(startdate=storable, equipment_code="dsn-lite", additional=("model-labelled",))
    with atomic_path(path) as temporary:
        edfio.Edf([], recording=recording, starttime=start_time, annotations=annotations).write(temporary)
