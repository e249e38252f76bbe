"""`dsn-lite stage` beside YASA, as whole warm processes on the same file; then memory and length. Linux only.

Usage: python benchmarks/staging_speed.py NIGHT.edf YASA_PYTHON, where NIGHT's first channel is an EEG and YASA_PYTHON
is the interpreter of an environment with `pip install yasa`. About five minutes.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np

from dsn_lite import simulate

_BATCH = 20
_YASA = """
import sys, mne, yasa
for path in sys.argv[2:]:
    raw = mne.io.read_raw_edf(path, preload=True, verbose=False)
    yasa.SleepStaging(raw, eeg_name=raw.ch_names[0]).predict().proba.to_csv(sys.argv[1] + "/yasa.csv")
"""


def cost(command: list[str], repeats: int = 1) -> tuple[float, float]:
    """The best time in seconds, and the peak memory in MB. `{}` stands for an empty folder."""
    times, peak = [], 0.0
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as out:
            start = time.perf_counter()
            process = subprocess.Popen(
                [out if word == "{}" else word for word in command],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            _, process.returncode, usage = os.wait4(process.pid, 0)
            times.append(time.perf_counter() - start)
        if process.returncode:
            raise SystemExit(f"This failed: {' '.join(command)}")
        peak = max(peak, usage.ru_maxrss / 1024)
    return min(times), peak


def ours(*nights: Path) -> list[str]:
    return [sys.executable, "-m", "dsn_lite", "stage", *map(str, nights), "--out", "{}"]


def write_six_channels(folder: Path) -> None:
    """One simulated hour at 256 Hz, repeated."""
    hour = edfio.read_edf(simulate(folder, site="a", hours=1)[0])
    labels = ("C4-M1", "F4-M1", "E1-M2", "Chin", "C3-M2", "E2-M1")
    for hours in (8, 80):
        signals = [
            edfio.EdfSignal.from_digital(
                np.tile(hour.signals[index].digital, hours),
                256,
                label=label,
                physical_dimension="uV",
                physical_range=(-2000, 2000),
            )
            for label, index in zip(labels, (0, 1, 2, 3, 0, 2), strict=True)
        ]
        edfio.Edf(signals).write(folder / f"{hours}.edf")


def main(night: Path, yasa_python: str) -> None:
    def yasa(*nights: Path) -> list[str]:
        return [yasa_python, "-c", _YASA, "{}", *map(str, nights)]

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        copies = [Path(shutil.copy(night, folder / f"copy{number}.edf")) for number in range(_BATCH)]
        for title, nights, repeats in (("One night", [night], 3), (f"A night in a batch of {_BATCH}", copies, 1)):
            own, other = (cost(command(*nights), repeats)[0] / len(nights) for command in (ours, yasa))
            print(f"{title}: ours {own:.2f} s, YASA {other:.2f} s. Ratio: {other / own:.1f}", flush=True)
        # In a process of its own: a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, __file__, name], check=True)
        (short, memory), (long, long_memory) = (cost(ours(folder / f"{hours}.edf")) for hours in (8, 80))
        print(
            f"6 channels at 256 Hz: 8 h in {short:.1f} s and {memory:.0f} MB; "
            f"80 h in {long:.1f} s and {long_memory:.0f} MB. Ratio of times: {long / short:.1f}"
        )


if __name__ == "__main__":
    if len(sys.argv) == 2:
        write_six_channels(Path(sys.argv[1]))
    else:
        main(Path(sys.argv[1]), sys.argv[2])
