"""Do SimpleSleepNet and its baselines learn from real EEG? One night to train, one to test. Not a reproduction.

Usage: python benchmarks/baselines_learn.py FOLDER OUT, with the FOLDER of two_nights.py. It takes about an hour on two
cores, and resumes.
"""

import sys
import warnings
from pathlib import Path

import dsn_lite
from dsn_lite import uncertainty

_MODELS = ("tsinalis", "chambon", "mixed-nn", "seqsleepnet", "deepsleepnet", "simplesleepnet")
_LEARNING_RATES = {"deepsleepnet": 1e-4}  # At the recipe's 1e-3 it diverges on this night.


def main(folder: Path, out: Path) -> None:
    warnings.simplefilter("ignore", dsn_lite.DataWarning)
    stages = dsn_lite.read_hypnogram(folder / "ucddb022.scoring.csv").stages
    print("| Model | Training loss, first pass | Last pass | Kappa |")
    for name in _MODELS:
        run = dsn_lite.train(
            name, folder / "ucddb018.edf", out / name, passes=20, learning_rate=_LEARNING_RATES.get(name)
        )
        first, *_, last = (row["training_loss"] for row in run.record["history"])
        kappa = uncertainty.kappa(dsn_lite.stage(folder / "ucddb022.edf", model=run.model).probabilities, stages)
        print(f"| `{name}` | {first:.2f} | {last:.2f} | {kappa:.2f} |", flush=True)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
