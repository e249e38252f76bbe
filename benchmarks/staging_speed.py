"""`dsn-lite stage` beside YASA, as whole processes on the same files; with --all, also our own costs. Linux only.

Usage: python benchmarks/staging_speed.py NIGHT.edf YASA_PYTHON [--all], where NIGHT's first channel is an EEG and
YASA_PYTHON is the interpreter of an environment with `pip install yasa`. About six minutes, on an idle machine.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np

import dsn_lite

_BATCH = 20
_ROUNDS = 3
_YASA = """
import sys, mne, yasa
for path in sys.argv[2:]:
    raw = mne.io.read_raw_edf(path, preload=True, verbose=False)
    more = {"eog_name": "E1-M2", "emg_name": "Chin"} if "Chin" in raw.ch_names else {}
    yasa.SleepStaging(raw, eeg_name=raw.ch_names[0], **more).predict().proba.to_csv(sys.argv[1] + "/yasa.csv")
"""
_YASA_STATISTICS = """
import glob, sys, pandas, yasa
nights = [pandas.read_csv(path).stage.replace("?", "UNS") for path in glob.glob(sys.argv[2] + "/*.csv")]
rows = [yasa.Hypnogram(stages.tolist(), n_stages=5).sleep_statistics() for stages in nights]
pandas.DataFrame(rows).to_csv(sys.argv[1] + "/yasa.csv")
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
        words = [out + word[2:] if word.startswith("{}") else word for word in command]
        variables = os.environ | ({} if cached else {"DSN_LITE_CACHE": f"{out}/cache"})
        start = time.perf_counter()
        process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=variables)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if process.returncode:
        raise SystemExit(f"This failed: {' '.join(command)}")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def ours(*nights: Path, traces: str = "all") -> list[str]:
    return [sys.executable, "-m", "dsn_lite", "stage", *map(str, nights), "--traces", traces, "--out", "{}"]


def write_six_leads(folder: Path, hours: int) -> None:
    """One simulated hour at 256 Hz, repeated."""
    hour = edfio.read_edf(dsn_lite.simulate(folder / f"simulated{hours}", site="a", hours=1)[0])
    labels = ("C4-M1", "F4-M1", "E1-M2", "Chin", "C3-M2", "E2-M1")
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
    """Each has another last sample, so that it is a recording of its own."""
    paths, content = [folder / f"{night.stem}-copy{number}.edf" for number in range(count)], night.read_bytes()
    for number, path in enumerate(paths):
        path.write_bytes(content[:-2] + number.to_bytes(2, "little"))
    return paths


def beside_a_busy_process(command: list[str]) -> Cost:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            return cost(command, 3)
        finally:
            busy.kill()


def four_ratios(night: Path, yasa_python: str, folder: Path) -> None:
    def compare(title: str, own: list[str], script: str, inputs: list[Path]) -> None:
        """The two sides take turns, so that a change in the machine's load meets both."""
        theirs = [yasa_python, "-c", script, "{}", *map(str, inputs)]
        best, other = map(min, zip(*((cost(own), cost(theirs)) for _ in range(_ROUNDS)), strict=True))
        print(f"{title}: ours {best}, YASA {other}. Ratio: {other.seconds / best.seconds:.1f}", flush=True)

    # So that neither side is timed while it compiles. Unlike a wheel's, a clone's source is not compiled by pip.
    compileall.compile_dir(Path(dsn_lite.__file__).parent, quiet=1)
    cost([yasa_python, "-c", "import yasa"])
    compare("One night", ours(night), _YASA, [night])
    nights = copies(night, folder, _BATCH)
    compare(f"{_BATCH} nights", ours(*nights), _YASA, nights)
    # In a process of its own: a child's peak memory starts from its parent's.
    subprocess.run([sys.executable, __file__, folder, "8"], check=True)
    nights = copies(folder / "8.edf", folder, 8)
    compare("8 nights of six leads at 256 Hz", ours(*nights, traces="review"), _YASA, nights)
    (staged := folder / "staged").mkdir()
    subprocess.run([*ours(night)[:-1], folder], check=True, capture_output=True)
    for number in range(300):
        shutil.copy(folder / f"{night.stem}.csv", staged / f"night{number}.csv")
    statistics = [sys.executable, "-m", "dsn_lite", "statistics", str(staged), "--out", "{}/statistics.csv"]
    compare("Statistics of 300 nights", statistics, _YASA_STATISTICS, [staged])


def our_own_costs(night: Path, folder: Path) -> None:
    reproduce = [sys.executable, "-m", "dsn_lite", "reproduce", "--out", "{}"]
    warm, first = cost(reproduce, 4), cost(reproduce, cached=False)
    print(f"The whole ledger: {warm} warm, {first} at first. Ratio: {first.seconds / warm.seconds:.1f}")
    warm, first = cost(ours(night), 5), cost(ours(night), 5, cached=False)
    print(f"The first night ever: {first}. Ratio to our warm run: {first.seconds / warm.seconds:.2f}")
    crowded = beside_a_busy_process(ours(night))
    print(f"One night beside a busy process: {crowded}. Ratio to alone: {crowded.seconds / warm.seconds:.2f}")
    subprocess.run([sys.executable, __file__, folder, "80"], check=True)
    short, long = cost(ours(folder / "8.edf", traces="review"), 3), cost(ours(folder / "80.edf", traces="review"))
    print(f"Six leads at 256 Hz: 8 h in {short}; 80 h in {long}. Ratio: {long.seconds / short.seconds:.1f}")


if __name__ == "__main__":
    if sys.argv[2].isdigit():
        write_six_leads(Path(sys.argv[1]), int(sys.argv[2]))
    else:
        with tempfile.TemporaryDirectory() as name:
            four_ratios(Path(sys.argv[1]), sys.argv[2], Path(name))
            if "--all" in sys.argv:
                our_own_costs(Path(sys.argv[1]), Path(name))
