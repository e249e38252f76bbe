"""Does DeepSleepNet-Lite learn from real EEG? Trains on one Dublin night and tests on another. Not a reproduction.

Usage: python benchmarks/two_nights.py FOLDER OUT, where FOLDER has ucddb018 and ucddb022 as `.edf` with
`.scoring.csv`. It takes about half an hour on one core, and resumes.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import dsn_lite
from dsn_lite import uncertainty

# With one night to train on there is none to stop by. 300 steps at the recipe's rate of 1e-4 do not
# outweigh the random starting weights; a fold of the paper has tens of thousands.
_BUDGET = {"passes": 20, "learning_rate": 3e-4}


def main(folder: Path, out: Path) -> None:
    warnings.simplefilter("ignore", dsn_lite.DataWarning)
    seen, unseen = folder / "ucddb018.edf", folder / "ucddb022.edf"
    stages = dsn_lite.read_hypnogram(unseen.with_suffix(".scoring.csv")).stages
    print("| Smoothing | Kappa | ECE | Kappa, MC | ECE, MC | Errors, MC | Errors in the queried 5% |")
    for smoothing in ("base", "uniform", "conditional"):
        run = dsn_lite.train(f"deepsleepnet-lite:{smoothing}", seen, out / smoothing, **_BUDGET)
        plain = dsn_lite.stage(unseen, model=run.model).probabilities
        sampled = uncertainty.monte_carlo(unseen, run.model)
        wrong = sampled.mean.argmax(axis=1) != stages
        queried = uncertainty.query(np.where(stages >= 0, sampled.doubt("mean"), np.nan))
        measures = [
            f"{measure(found, stages):.3f}"
            for found in (plain, sampled.mean)
            for measure in (uncertainty.kappa, uncertainty.expected_calibration_error)
        ]
        errors = [f"{wrong[among].mean():.0%}" for among in (stages >= 0, queried)]
        print(f"| {' | '.join([smoothing, *measures, *errors])} |", flush=True)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
