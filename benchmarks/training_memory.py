"""Peak memory of a whole training, preprocessing and prediction included, for 20 and for 200 simulated nights.

Takes about five minutes and 5 GB of temporary disk space. Linux only.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from dsn_lite import find_nights, simulate
from dsn_lite.datasets.splits import holdout
from dsn_lite.papers import find_preset
from dsn_lite.training.job import Job
from dsn_lite.training.trainer import run_job

_HOURS = 2
_STEPS = 30  # of 100 windows, drawn from all the training nights


def peak_megabytes(folder: Path, count: int) -> float:
    preset = find_preset("alvarez-estevez:CNN_1")
    split = holdout(find_nights(folder / "nights")[:count], validation=0.1, test=0.1, seed=0)
    recipe = replace(preset.recipe, max_passes=1, max_steps=_STEPS, validations_per_pass=1)
    run_job(Job("memory", preset.model, recipe, split), folder / f"run-{count}")
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        originals = simulate(f"{folder}/originals", site="d", nights=10, hours=_HOURS)
        Path(folder, "nights").mkdir()
        for number in range(200):
            # Copies, each with its own header, so that each gets its own cache entry.
            source, target = originals[number % 10], Path(folder, "nights", f"{number:03}.edf")
            target.write_bytes(source.read_bytes().replace(b"Simulated", b"Copy-%04d" % number, 1))
            shutil.copy(source.with_suffix(".scoring.csv"), target.with_suffix(".scoring.csv"))
        environment = os.environ | {"DSN_LITE_CACHE": folder}
        few, many = (
            float(subprocess.check_output([sys.executable, __file__, folder, count], env=environment))
            for count in ("20", "200")
        )
    print(f"Peak memory, MB: {few:.0f} for 20 nights, {many:.0f} for 200. Ratio: {many / few:.2f}")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(peak_megabytes(Path(sys.argv[1]), int(sys.argv[2])))
    else:
        main()
