"""A network small enough to train in a second, for testing all that surrounds the networks."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dsn_lite import find_nights
from dsn_lite.datasets.splits import holdout
from dsn_lite.models.model import Architecture, Model
from dsn_lite.models.preparation import Preprocessing
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.filters import cut_epochs
from dsn_lite.recordings.montage import ChannelSpec
from dsn_lite.training.job import Job
from dsn_lite.training.recipe import Recipe


@dataclass(frozen=True)
class Bands(Preprocessing, kind="test-bands"):
    samples = 15

    def transform(self, signal, kind, flat, source):
        power = np.abs(np.fft.rfft(cut_epochs(signal.values, signal.rate, source.onset, source.count))) ** 2
        return np.log(power[:, :900].reshape(-1, 15, 60).mean(axis=2) + 1e-9)


@dataclass(frozen=True)
class Tiny(Architecture, kind="test-tiny"):
    speed = 1e4

    def logits(self, windows):
        from dsn_lite.layers.backend import keras, ops
        from dsn_lite.layers.dense import logits_layer

        values = ops.mean(windows, axis=2) if isinstance(self, TinyForAnyMontage) else windows
        normalised = keras.layers.BatchNormalization(momentum=0.999, name="norm")(keras.layers.Flatten()(values))
        return logits_layer()(keras.layers.Dropout(0.1, name="dropout")(normalised))


class TinyForAnyMontage(Tiny, kind="test-tiny-any"):
    pass


ANY_MONTAGE = Model("tiny", Bands(), TinyForAnyMontage(1), None)
MODEL = Model("tiny", Bands(), Tiny(3), (ChannelSpec(Kind.EEG, ()), ChannelSpec(Kind.EMG, ())))
RECIPE = Recipe(learning_rate=0.02, batch_size=16, max_passes=3, monitor="loss", patience=100)


def own_network(*first):
    """As a user would write one for DeepSleepNet-Lite's windows. Its batch statistics lag as that one's do."""
    from dsn_lite.layers.backend import keras

    keras.utils.set_random_seed(0)
    layers = keras.layers
    filters = [layers.Reshape((9000, 1)), layers.Conv1D(8, 25, strides=25), layers.ReLU(), layers.AveragePooling1D(120)]
    head = [layers.BatchNormalization(momentum=0.999), layers.Flatten(), layers.Dense(5, activation="softmax")]
    return keras.Sequential([keras.Input((3, 1, 3000)), *first, *filters, *head])


def tiny_job(folder, seed=0, **recipe):
    split = holdout(find_nights(Path(folder)), validation=0.2, test=0.2, seed=0)
    return Job("tiny", MODEL, replace(RECIPE, **recipe), split, seed)


def start_python(code, *arguments):
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found
