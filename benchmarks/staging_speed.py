"""`dsn-lite stage` beside YASA, as whole processes on the same file; then six leads, memory and length. Linux only.

Usage: python benchmarks/staging_speed.py NIGHT.edf YASA_PYTHON, where NIGHT's first channel is an EEG and YASA_PYTHON
is the interpreter of an environment with `pip install yasa`. About three minutes, on an idle machine.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np

from dsn_lite import read_recording, simulate

_BATCH = 20
_YASA = """
import sys, mne, yasa
for path in sys.argv[2:]:
    raw = mne.io.read_raw_edf(path, preload=True, verbose=False)
    yasa.SleepStaging(raw, eeg_name=raw.ch_names[0]).predict().proba.to_csv(sys.argv[1] + "/yasa.csv")
"""


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s ({self.cpu_seconds:.1f} s of CPU, {self.megabytes:.0f} MB)"


def cost(command: list[str], repeats: int = 1, *, cached: bool = True) -> Cost:
    """Of the fastest repeat. `{}` stands for an empty folder."""
    return min(_cost_once(command, cached) for _ in range(repeats))


def _cost_once(command: list[str], cached: bool) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        words = [out if word == "{}" else word for word in command]
        variables = os.environ | ({} if cached else {"DSN_LITE_CACHE": f"{out}/cache"})
        start = time.perf_counter()
        process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=variables)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if process.returncode:
        raise SystemExit(f"This failed: {' '.join(command)}")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def ours(*nights: Path) -> list[str]:
    return [sys.executable, "-m", "dsn_lite", "stage", *map(str, nights), "--out", "{}"]


def matrix_rate() -> float:
    """Multiplications a second in a large float32 product, on all cores."""
    matrix = np.ones((1500, 1500), np.float32)
    return 1500**3 / min(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=10))


def multiplications(seconds: float, leads: int) -> float:
    """The matrix products of the default's eight networks, after the savings of their ready graphs."""
    spectrogram = leads * 128 * 130
    lead_attention, features = (0, 32) if leads == 1 else (leads * (32 * 120 + 120 + 128), 128)
    a_frame = leads * 65 * 32 + lead_attention + 2 * 192 * (features + 64) + 128 * 25
    an_epoch = 128 * 50 + sum(2 * 150 * (inputs + 50) + inputs * 100 for inputs in (50, 100))
    return seconds // 30 * (28 * spectrogram + 8 * (28 * a_frame + an_epoch))


def write_six_leads(folder: Path) -> None:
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


def copies(night: Path, folder: Path, count: int) -> list[Path]:
    return [Path(shutil.copy(night, folder / f"{night.stem}-{number}.edf")) for number in range(count)]


def beside_a_busy_process(command: list[str]) -> Cost:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            return cost(command, 3)
        finally:
            busy.kill()


def main(night: Path, yasa_python: str, folder: Path) -> None:
    def yasa(*nights: Path) -> list[str]:
        return [yasa_python, "-c", _YASA, "{}", *map(str, nights)]

    warm, first, other = cost(ours(night), 5), cost(ours(night), 5, cached=False), cost(yasa(night), 2)
    print(f"The first night ever: {first}. Ratio to our warm run: {first.seconds / warm.seconds:.2f}")
    print(f"One night, warm: ours {warm}, YASA {other}. Ratio: {other.seconds / warm.seconds:.1f}")
    nights = copies(night, folder, _BATCH)
    batch, other = cost(ours(*nights), 2), cost(yasa(*nights))
    print(f"{_BATCH} nights: ours {batch}, YASA {other}. Ratio: {other.seconds / batch.seconds:.1f}")
    crowded = beside_a_busy_process(ours(night))
    print(f"One night beside a busy process: {crowded}. Ratio to alone: {crowded.seconds / warm.seconds:.2f}")

    # In a process of its own: a child's peak memory starts from its parent's.
    subprocess.run([sys.executable, __file__, folder], check=True)
    short, long = cost(ours(folder / "8.edf"), 3), cost(ours(folder / "80.edf"))
    print(f"Six leads at 256 Hz: 8 h in {short}; 80 h in {long}. Ratio: {long.seconds / short.seconds:.1f}")
    six = cost(ours(*copies(folder / "8.edf", folder, _BATCH)))
    print(f"{_BATCH} such nights of 8 h: {six}")

    rate = matrix_rate()
    for leads, seconds, measured in ((1, read_recording(night).duration, batch), (6, 8 * 3600, six)):
        floor, each = multiplications(seconds, leads) / rate, measured.seconds / _BATCH
        print(
            f"A night of {leads} lead(s) in a batch: {each:.2f} s. Its products at the machine's "
            f"{2 * rate / 1e9:.0f} GFLOP/s: {floor:.2f} s. Ratio to that floor: {each / floor:.1f}"
        )


if __name__ == "__main__":
    if len(sys.argv) == 2:
        write_six_leads(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as name:
            main(Path(sys.argv[1]), sys.argv[2], Path(name))
