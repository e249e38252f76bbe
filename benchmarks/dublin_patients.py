"""Training by subject on the wake and N3 epochs of 15 Dublin patients. It is a check on other data, not a reproduction.

Usage: python benchmarks/dublin_patients.py smoothing|networks FOLDER OUT, where FOLDER is `dublin-wake-n3`.
`smoothing` is DeepSleepNet-Lite's experiment, and takes about an hour on two cores. `networks` trains the other three
networks for a few minutes each. Both resume.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import dsn_lite
from dsn_lite.analysis.ablation import TABLE9_PERCENT
from dsn_lite.report.markup import with_interval
from dsn_lite.training.run import pooled_agreement

_BRIEFLY = {"batch_size": 16, "max_steps": 60, "validations_per_pass": 1}
# The authors' SimpleSleepNet for one lead has no channel dropout, which would blank half of the windows.
_PASSES = {"simplesleepnet:no-channel-dropout": 4, "robustsleepnet": 2, "alvarez-estevez": 2}
_FOUR_LEADS = ("EEG C4-M1", "EEG C3-M2", "EMG chin", "EOG E1-M2")


def joined(night: dsn_lite.Night, copied_to: tuple[str, ...] = ()) -> dsn_lite.Night:
    """Join the scored epochs, as DeepSleepNet-Lite's program does. The one lead may be copied to several inputs."""
    recording = night.open()
    stages, signal = night.hypnogram(recording).stages, recording.read(recording.channels[0].label)
    length, labels, scored = round(30 * signal.rate), copied_to or (signal.label,), stages >= 0
    epochs = np.reshape(signal.values[: len(stages) * length], (len(stages), 1, length)).repeat(len(labels), axis=1)
    names = {"name": night.name, "subject": night.name}
    return dsn_lite.Night.from_arrays(epochs[scored], stages[scored], rate=signal.rate, labels=labels, **names)


def smoothing(nights: list[dsn_lite.Night], out: Path) -> None:
    vary, given = {"smoothing": [None, "uniform", "conditional"]}, list(map(joined, nights))
    result = dsn_lite.ablate("deepsleepnet-lite", given, out, vary=vary, folds=3, seeds=3, passes=3, samples=10)
    print(result.summary())
    scores = result._scores
    for name, variant in scores.variants.items():
        by_mean, by_variance = (variant.queried[by][TABLE9_PERCENT] for by in ("mean", "variance"))
        gaps = {
            "accuracy gained by rejecting by the mean": scores.differences(variant.final - by_mean, variant.final),
            "more errors found by the mean than by the variance": scores.differences(by_variance, by_mean),
        }
        for what, gap in gaps.items():
            print(f"{name}: points of {what}: {with_interval(gap['accuracy'], 1, 100)}")
    variants = scores.variants
    gap = scores.differences(variants["smoothing=conditional"].final, variants["smoothing=uniform"].final)
    print(f"ECE with MC, conditional minus uniform: {with_interval(gap['ece'], 3)}")


def networks(nights: list[dsn_lite.Night], out: Path) -> None:
    print("| Model | Test epochs | Accuracy | Kappa |")
    for name, passes in _PASSES.items():
        given = [joined(night, _FOUR_LEADS if name == "alvarez-estevez" else ()) for night in nights]
        found = pooled_agreement(
            dsn_lite.train(name, given, out / name.partition(":")[0], passes=passes, settings=_BRIEFLY).results()
        )
        print(f"| `{name}` | {found.support.sum():,.0f} | {found.accuracy:.3f} | {found.kappa:.2f} |", flush=True)


if __name__ == "__main__":
    experiment, folder, results = sys.argv[1:]
    warnings.simplefilter("ignore", dsn_lite.DataWarning)
    {"smoothing": smoothing, "networks": networks}[experiment](dsn_lite.find_nights(folder), Path(results))
