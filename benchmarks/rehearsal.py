"""A rehearsal at real size: one pass of one fold of DeepSleepNet-Lite, from 39 EDF files to Table V.

    python benchmarks/rehearsal.py FOLDER

The files have Sleep-EDF's names, layout and length, with SIMULATED signals under its real hypnograms, so the
table says nothing about the paper. Prints the command's estimate beside its CPU time and peak memory.
Takes about 20 minutes and 3 GB in FOLDER, where the nights are kept for another time. Linux only.
"""

import csv
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np

from dsn_lite import read_hypnogram
from dsn_lite._util.folders import data_folder
from dsn_lite._util.outputs import atomic_path
from dsn_lite.datasets.downloads.manifest import artifacts, obtain
from dsn_lite.datasets.simulator.physiology import Sleeper
from dsn_lite.datasets.simulator.stages import Course
from dsn_lite.recordings.edf_header import read_header
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, UNSCORED, W

_SMALL_FILES = r"sleep-edfx/sleep-cassette/SC4[01].*|xsleepnet/.*"
_RATE, _LIMIT_MICROVOLTS = 100, 1000
_SLOW_CHANNELS = ("Resp oro-nasal", "EMG submental", "Temp rectal", "Event marker")
_DEPTHS = (0, 0.1, 0.3, 0.8, 0)  # of W, N1, N2, N3 and REM
_COMMAND = ("reproduce", "deepsleepnet-lite/table5", "--retrain", "--fold", "1", "--passes", "1")


def write_night(scoring: Path, target: Path) -> None:
    """As long as the scoring, up to its last scored epoch."""
    stages = read_hypnogram(scoring).stages
    stages = stages[: np.flatnonzero(stages != UNSCORED)[-1] + 1]
    stages = np.where(stages == UNSCORED, W, stages)
    sleeper = Sleeper(Course(stages, np.take(_DEPTHS, stages)), _RATE, np.random.default_rng(int(target.name[2:6])))
    leads = dict(zip(("EEG Fpz-Cz", "EEG Pz-Oz"), sleeper.eeg(frontal=-0.9), strict=True))
    limits = -_LIMIT_MICROVOLTS, _LIMIT_MICROVOLTS
    signals = [
        edfio.EdfSignal(np.clip(values, *limits), _RATE, label=label, physical_dimension="uV", physical_range=limits)
        for label, values in (leads | {"EOG horizontal": sleeper.eyes()}).items()
    ]
    seconds = len(stages) * EPOCH_SECONDS
    signals += [edfio.EdfSignal(sleeper.random.normal(size=seconds), 1, label=label) for label in _SLOW_CHANNELS]
    edf = edfio.Edf(
        signals,
        patient=edfio.Patient(name="Simulated"),
        starttime=read_header(scoring).start_time,
        data_record_duration=EPOCH_SECONDS,
    )
    with atomic_path(target) as temporary:
        edf.write(temporary)


def write_set(data: Path) -> None:
    names = [path for path in artifacts() if re.fullmatch(_SMALL_FILES, path)]
    for name, source in zip(names, obtain(names, data_folder()), strict=True):
        (data / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, data / name)
    for scoring in sorted(data.rglob("*-Hypnogram.edf")):
        if not (target := scoring.with_name(f"{scoring.name[:7]}0-PSG.edf")).exists():
            write_night(scoring, target)


def rehearse(data: Path, scratch: Path) -> None:
    """From an empty cache."""
    command = [sys.executable, "-m", "dsn_lite", *_COMMAND, "--data", str(data), "--out", str(scratch / "out")]
    began = time.monotonic()
    process = subprocess.Popen(command, env=os.environ | {"DSN_LITE_CACHE": str(scratch / "cache")})
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The rehearsal failed.")
    with (scratch / "out" / "claims.csv").open(encoding="utf-8") as file:
        cells = sum(row["evidence"] == "reduced" for row in csv.DictReader(file))
    files = list(data.rglob("*-PSG.edf"))
    cached = sum(file.stat().st_size for file in (scratch / "cache").rglob("*.f32"))
    print(f"\nSIMULATED signals: {len(files)} files, {sum(file.stat().st_size for file in files) / 1e9:.2f} GB")
    print(f"Table V: {cells} reduced cells; epoch cache: {cached / 1e9:.2f} GB")
    print(f"Peak memory: {usage.ru_maxrss * 1024 / 1e9:.2f} GB")
    print(
        f"CPU time: {(usage.ru_utime + usage.ru_stime) / 60:.1f} min; clock: {(time.monotonic() - began) / 60:.1f} min"
    )
    print("The estimate for two cores is in the first line above.")


if __name__ == "__main__":
    folder = Path(sys.argv[1]).absolute()
    write_set(folder / "data")
    with tempfile.TemporaryDirectory(dir=folder) as temporary:
        rehearse(folder / "data", Path(temporary))
