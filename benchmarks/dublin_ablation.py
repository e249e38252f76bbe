"""DeepSleepNet-Lite's smoothing experiment on the wake and N3 epochs of 15 Dublin patients.

    python benchmarks/dublin_ablation.py DATA/dublin-wake-n3 OUT

It is a check on other data than the paper's, and no reproduction. It takes about two hours on two CPU cores.
"""

import argparse

import numpy as np

import dsn_lite


def scored_epochs_joined(night: dsn_lite.Night) -> dsn_lite.Night:
    """Cut the gaps out, as the authors' program cuts out unscored epochs. Sampling them would triple its time."""
    recording = night.open()
    stages = night.hypnogram(recording).stages
    [channel] = recording.channels
    signal = recording.read(channel.label)
    length = round(30 * signal.rate)
    epochs = np.reshape(signal.values[: len(stages) * length], (len(stages), 1, length))
    scored = stages >= 0
    described = {"rate": signal.rate, "labels": channel.label, "name": night.name, "subject": night.name}
    return dsn_lite.Night.from_arrays(epochs[scored], stages[scored], **described)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nights")
    parser.add_argument("out")
    arguments = parser.parse_args()
    nights = [scored_epochs_joined(night) for night in dsn_lite.find_nights(arguments.nights)]
    vary = {"smoothing": [None, "uniform", "conditional"]}
    result = dsn_lite.ablate(
        "deepsleepnet-lite", nights, arguments.out, vary=vary, folds=3, seeds=3, passes=3, samples=10
    )
    print(result.summary())
