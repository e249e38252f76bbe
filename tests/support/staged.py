"""Predictions with chosen stages, made without a model."""

import csv

import numpy as np

from dsn_lite import Prediction, read_recording
from dsn_lite.nights.lights import Lights
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.recordings.montage import choose_channels
from support.edf import write_labelled


def random_stages(seed, count=240):
    """Runs of five epochs, after ten of wake."""
    stages = np.repeat(np.random.default_rng(seed).integers(5, size=count), 5)[:count]
    stages[:10] = 0
    return stages


def with_errors(stages, every):
    return np.where(np.arange(len(stages)) % every == every - 1, (stages + 1) % 5, stages)


def write_stages(path, stages):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("onset,duration,stage\n" + "".join(f"{30 * i},30,{STAGES[s]}\n" for i, s in enumerate(stages)))
    return path


def prediction_of(night, stages, lights=None, review=0.05, unused_leads=None):
    """`night` is written, as noise, unless it exists. Every 20th epoch from the 10th is least certain."""
    if not night.exists():
        write_labelled(night, [("C3", 40)], 30 * len(stages), 30)
    recording, stages = read_recording(night), np.asarray(stages)
    top = np.where(np.arange(len(stages)) % 20 == 10, 0.4, 0.9)[:, None]
    probabilities = np.where(np.eye(5, dtype=bool)[stages], top, (1 - top) / 4)
    probabilities[stages == -1] = np.nan
    derivations = tuple(choose_channels(recording))
    quality = np.where(stages == -1, "flat", "ok")
    return Prediction(
        source=night,
        model="test",
        probabilities=probabilities,
        review_share=review,
        start_date=recording.start_date,
        start_time=recording.start_time,
        quality=quality,
        lead_quality={one.name: quality for one in derivations} | (unused_leads or {}),
        _derivations=derivations,
        _recording=recording,
        _lights=lights or Lights(),
    )


def write_staged(folder, name, stages, lights=None):
    """The CSV and EDF+ file of `stage` in `folder`, of a recording that is kept elsewhere."""
    prediction = prediction_of(folder.parent / f".{folder.name}" / f"{name}.edf", stages, lights)
    prediction.write_csv(folder / f"{name}.csv")
    prediction.write_edf(folder / f"{name}.hypnogram.edf")
    return folder / f"{name}.csv"


def correct(table, target, stages, *, marked=True):
    """A copy of a staged CSV with `stages` by epoch: as the report saves it, or unmarked as from a spreadsheet."""
    header, *rows = csv.reader(table.read_text().splitlines())
    for epoch, row in enumerate(rows):
        row[3] = stages.get(epoch, row[3])
        row += [str(int(epoch in stages))] * marked
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text("".join(",".join(row) + "\n" for row in [header + ["checked"] * marked, *rows]))
    return target
