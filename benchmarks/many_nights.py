"""Time and peak memory of the commands on 300 and on 3,000 nights. The time for one night must not grow.

The stages and probabilities are random, so this measures cost alone. Name cases to run only those. It takes about ten
minutes and 1 GB of temporary disk space. Linux only.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsn_lite._util.outputs import digest
from dsn_lite.recordings.edf_header import read_header
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, STAGES
from dsn_lite.staged.fingerprint import file_fingerprint
from dsn_lite.staged.records import NightRecord, Staging, records_in, signature_of, write_record
from dsn_lite.staged.table import CHECKED, COLUMNS

SIZES = (300, 3000)
_EPOCHS = 960  # eight hours


def write_cohort(folder: Path, count: int) -> None:
    """Write each night's staged CSV and record, a correction of another model's staging, and a scoring."""
    for name in ("staged", "corrected", "scored"):
        (folder / name).mkdir(parents=True)
    for number in range(count):
        name, random = f"night{number:04}", np.random.default_rng(number)
        stages = np.repeat(random.integers(len(STAGES), size=_EPOCHS // 10), 10)
        ours, others = (_probabilities(stages, random) for _ in range(2))
        (folder / "staged" / f"{name}.csv").write_text(_staged_csv(ours))
        (folder / "corrected" / f"{name}.corrected.csv").write_text(_staged_csv(others, checked=20))
        (folder / "scored" / f"{name}.txt").write_text("".join(f"{STAGES[stage]}\n" for stage in stages))
        fingerprint, source = f"rec-{number:016x}", [f"{name}.edf"]
        stagings = [Staging(fingerprint, _EPOCHS, signature_of(ours), "random")]
        write_record(NightRecord(name, source, source, [fingerprint], stagings=stagings, folder=folder / "staged"))


def statistics(folder: Path) -> list[str]:
    return ["statistics", "staged", "corrected", "--out", "statistics.csv"]


def evaluate(folder: Path) -> list[str]:
    return ["evaluate", "staged", "scored"]


def stage_after_renaming(folder: Path) -> list[str]:
    """Stage one short night, and give its outputs to every night. The command must find and skip them all."""
    stored, out = Path(__file__).absolute().parents[1] / "tests" / "compatibility" / "format1", folder / "done"
    night, options = stored / "nights" / "a.edf", ["--model", str(stored / "run"), "--out", str(out)]
    measure(["stage", str(night), *options[:-1], "one"], folder)
    [model] = records_in(folder / "one").values()
    raw, start = night.read_bytes(), read_header(night).size
    (folder / "renamed").mkdir()
    for number, name in enumerate(path.stem for path in sorted(folder.glob("scored/*"))):
        file, gone = folder / "renamed" / f"{name}.edf", [str(folder / "nights" / f"{name}.edf")]
        file.write_bytes(raw[:start] + number.to_bytes(2) + raw[start + 2 :])
        known = {"fingerprints": [file_fingerprint(file)], "content": digest(file)}
        write_record(record := replace(model, name=name, folder=out, sources=gone, relative_sources=gone, **known))
        for output, copy in zip(model.outputs, record.outputs, strict=True):
            copy.hardlink_to(output)
    return ["stage", "renamed", *options]


# Each prepares what else it needs in the cohort's folder, and returns the command to measure.
CASES = {case.__name__: case for case in (statistics, evaluate, stage_after_renaming)}


def measure(arguments: list[str], folder: Path) -> tuple[float, float, float]:
    """Return a command's seconds, its seconds of CPU time, and its peak memory in MB."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "dsn_lite", *arguments], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"dsn-lite {' '.join(arguments)} failed.")
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def _probabilities(stages: np.ndarray, random: np.random.Generator) -> np.ndarray:
    scores = np.exp(2.5 * np.eye(len(STAGES))[stages] + random.normal(size=(len(stages), len(STAGES))))
    return scores / scores.sum(axis=1, keepdims=True)


def _staged_csv(probabilities: np.ndarray, checked: int = 0) -> str:
    lines = [",".join([*COLUMNS, CHECKED] if checked else COLUMNS)]
    numbers = ",".join(["%.6f"] * (len(STAGES) + 1))
    for epoch, row in enumerate(probabilities.tolist()):
        top, mark = max(row), f",{int(epoch < checked)}" if checked else ""
        start = f"{epoch},{EPOCH_SECONDS * epoch},{EPOCH_SECONDS},{STAGES[row.index(top)]}"
        lines.append(f"{start},{numbers % (*row, 1 - top)},0,ok{mark}")
    return "\n".join(lines) + "\n"


def main() -> None:
    print("| Command | Nights | Seconds | CPU ms a night | Peak MB |\n|---|--:|--:|--:|--:|")
    for count in SIZES:
        with tempfile.TemporaryDirectory() as temporary:
            write_cohort(folder := Path(temporary), count)
            for name in sys.argv[1:] or CASES:
                seconds, cpu, megabytes = measure(CASES[name](folder), folder)
                print(
                    f"| {name} | {count:,} | {seconds:.1f} | {1000 * cpu / count:.1f} | {megabytes:.0f} |", flush=True
                )


if __name__ == "__main__":
    main()
