"""Do the models learn from real EEG? Trains on one Dublin night and tests on another. Not a reproduction.

Usage: python benchmarks/two_nights.py FOLDER OUT, where FOLDER has ucddb018 and ucddb022 as `.edf` with
`.scoring.csv`. It takes about 45 minutes on two cores, and resumes.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import dsn_lite
from dsn_lite import uncertainty

_NIGHTS = ("ucddb018", "ucddb022")
# With one night to train on there is none to stop by. 300 steps at the recipe's rate of 1e-4 do not
# outweigh the random starting weights; a fold of the paper has tens of thousands.
_BUDGET = {"passes": 20, "learning_rate": 3e-4}


def main(folder: Path, out: Path) -> None:
    warnings.simplefilter("ignore", dsn_lite.DataWarning)
    print("| Trained on | Smoothing | Kappa | ECE | Kappa, MC | ECE, MC | Errors, MC | Errors in the queried 5% |")
    for trained, tested in (_NIGHTS, _NIGHTS[::-1]):
        stages = dsn_lite.read_hypnogram(folder / f"{tested}.scoring.csv").stages
        for smoothing in ("base", "uniform", "conditional"):
            run = dsn_lite.train(
                f"deepsleepnet-lite:{smoothing}", folder / f"{trained}.edf", out / f"{trained}-{smoothing}", **_BUDGET
            )
            plain = dsn_lite.stage(folder / f"{tested}.edf", model=run.model).probabilities
            sampled = uncertainty.monte_carlo(folder / f"{tested}.edf", run.model)
            wrong = sampled.mean.argmax(axis=1) != stages
            queried = uncertainty.query(np.where(stages >= 0, sampled.doubt("mean"), np.nan))
            measures = [
                f"{measure(found, stages):.3f}"
                for found in (plain, sampled.mean)
                for measure in (uncertainty.kappa, uncertainty.expected_calibration_error)
            ]
            print(
                "|",
                " | ".join(
                    [trained, smoothing, *measures, f"{wrong[stages >= 0].mean():.0%}", f"{wrong[queried].mean():.0%}"]
                ),
                "|",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
