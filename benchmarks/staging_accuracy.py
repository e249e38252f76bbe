"""Staging on two Dublin nights: the default, the authors' procedure, and one model before and after fine-tuning.

Usage: python benchmarks/staging_accuracy.py FOLDER OUT, with FOLDER as for two_nights.py. About three minutes.
"""

import sys
import warnings
from pathlib import Path

import dsn_lite
from dsn_lite import uncertainty

_NIGHTS = ("ucddb018", "ucddb022")
_ONE = "robustsleepnet:sleep_edf"


def report(title: str, stager: dsn_lite.Stager, night: Path) -> None:
    prediction, stages = stager.stage(night), dsn_lite.read_hypnogram(night.with_suffix(".scoring.csv")).stages
    wrong, scored = prediction.hypnogram.stages != stages, stages >= 0
    kappa, ece = (
        measure(prediction.probabilities, stages)
        for measure in (uncertainty.kappa, uncertainty.expected_calibration_error)
    )
    print(
        f"| {title} | {night.stem} | {kappa:.3f} | {ece:.3f} | {wrong[scored].mean():.0%} | "
        f"{wrong[prediction.review & scored].mean():.0%} |",
        flush=True,
    )


def main(folder: Path, out: Path) -> None:
    warnings.simplefilter("ignore", dsn_lite.DataWarning)
    first, second = (folder / f"{name}.edf" for name in _NIGHTS)
    print("| Method | Night | Kappa | ECE | Errors | Errors in the reviewed 5% |")
    for title, stager in (
        ("Default", dsn_lite.Stager()),
        ("The authors' procedure", dsn_lite.Stager(model=_ONE, exact=True)),
    ):
        for night in (first, second):
            report(title, stager, night)
    report("One model", dsn_lite.Stager(model=_ONE), second)
    run = dsn_lite.train("robustsleepnet", first, out, start=_ONE, passes=3)
    report(f"Fine-tuned on {first.stem}", dsn_lite.Stager(model=run.model), second)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
