"""Do SimpleSleepNet and its baselines learn from real EEG? One night to train, one to test. Not a reproduction.

Usage: python benchmarks/baselines_learn.py FOLDER OUT, where FOLDER has ucddb018 and ucddb022 as `.edf` with
`.scoring.csv`. It takes about half an hour on one core, and resumes.
"""

import sys
import warnings
from pathlib import Path

import dsn_lite
from dsn_lite import uncertainty

_MODELS = ("tsinalis", "chambon", "mixed-nn", "seqsleepnet", "deepsleepnet", "simplesleepnet")


def kappa_on(night: Path, model: Path) -> float:
    stages = dsn_lite.read_hypnogram(night.with_suffix(".scoring.csv")).stages
    return uncertainty.kappa(dsn_lite.stage(night, model=model).probabilities, stages)


def main(folder: Path, out: Path) -> None:
    warnings.simplefilter("ignore", dsn_lite.DataWarning)
    seen, unseen = folder / "ucddb018.edf", folder / "ucddb022.edf"
    print("| Model | Training loss, first pass | Last pass | Kappa, training night | Kappa, test night |")
    for name in _MODELS:
        run = dsn_lite.train(name, seen, out / name, passes=6)
        first, *_, last = (row["training_loss"] for row in run.record["history"])
        figures = (first, last, kappa_on(seen, run.model), kappa_on(unseen, run.model))
        print(f"| `{name}` |", " | ".join(f"{figure:.2f}" for figure in figures), "|", flush=True)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
