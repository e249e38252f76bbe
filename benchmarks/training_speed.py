"""Our CNN against plain Keras layers, and the input pipeline against the model. Takes about four minutes.

Each side runs in a process of its own, since oneDNN is switched on or off at import. Plain layers get every
setting, and are judged by their best: oneDNN's gradient for 100 taps can be so slow that it never finishes.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import softmax

_BATCH, _NIGHT_EPOCHS, _TIME_LIMIT = 100, 480, 45


def best_seconds(work: Callable[[], object], repeats: int) -> float:
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def training(side: str) -> float:
    """Windows a second."""
    from plain_networks import plain_twin

    from dsn_lite.papers.alvarez_estevez.recipe import CONFIGURATIONS
    from dsn_lite.training.compiling import compiled
    from dsn_lite.training.devices import training_devices

    preset = CONFIGURATIONS["CNN_1"]
    with training_devices("float32") as devices:
        network = compiled(preset.model, preset.recipe, devices, seed=0)
    windows = np.random.default_rng(0).normal(size=(_BATCH, 1, 4, 3000)).astype(np.float32)
    inputs, targets = (windows, np.zeros((_BATCH, 1), np.float32)), np.full((_BATCH, 1, 5), 0.2, np.float32)
    if side == "ours":
        return _BATCH / best_seconds(lambda: network.train_on_batch(inputs, targets), 5)
    twin = plain_twin(network, preset.model.architecture)
    np.testing.assert_allclose(twin(windows[:2]), network((windows[:2], inputs[1][:2])), atol=1e-3)
    twin.compile(
        type(network.optimizer).from_config(network.optimizer.get_config()), network.loss, jit_compile=side == "xla"
    )
    return _BATCH / best_seconds(lambda: twin.train_on_batch(windows, targets), 2)


def staging(side: str) -> float:
    """Epochs a second."""
    from plain_networks import plain_twin

    from dsn_lite.models import inference
    from dsn_lite.models.runners.keras_runner import KerasRunner
    from dsn_lite.papers.alvarez_estevez.recipe import CONFIGURATIONS

    model = CONFIGURATIONS["CNN_LSTM_5"].model
    network = model.build()
    runner = KerasRunner(network)
    epochs = np.random.default_rng(0).normal(size=(_NIGHT_EPOCHS, 4, 3000)).astype(np.float32)
    if side == "ours":
        return len(epochs) / best_seconds(lambda: inference.predict(runner, model.architecture, epochs), 3)
    twin = plain_twin(network, model.architecture)
    twin.compile(jit_compile=side == "xla")
    windows = epochs[np.clip(np.arange(len(epochs))[:, None] + np.arange(-2, 3), 0, len(epochs) - 1)]
    twin.predict(windows[:16], batch_size=16, verbose=0)
    start = time.perf_counter()
    logits = twin.predict(windows, batch_size=16, verbose=0)[:, 0]
    seconds = time.perf_counter() - start
    np.testing.assert_allclose(
        softmax(logits, axis=-1), inference.predict(runner, model.architecture, epochs), atol=1e-3
    )
    return len(epochs) / seconds


def feeding(side: str) -> float:
    """Windows a second from `tf.data` alone, each batch drawn from 40 nights."""
    from dsn_lite import find_nights, simulate
    from dsn_lite.papers.alvarez_estevez.recipe import CONFIGURATIONS
    from dsn_lite.training.batches import Batches
    from dsn_lite.training.cache import cache_nights
    from dsn_lite.training.pipeline import pipeline

    preset = CONFIGURATIONS["CNN_1"]
    with tempfile.TemporaryDirectory() as folder:
        os.environ["DSN_LITE_CACHE"] = folder
        simulate(f"{folder}/nights", site="d", nights=40, hours=1)
        nights, _ = cache_nights(find_nights(f"{folder}/nights"), preset.model)
        batches = Batches(nights, preset.model.architecture, replace(preset.recipe, balance=True), seed=0)
        dataset = pipeline(batches, batches.plan(0), 0, range(batches.steps))
        return batches.steps * _BATCH / best_seconds(lambda: sum(1 for _ in dataset), 3)


def measure(task: str, side: str, **environment: str) -> float:
    try:
        done = subprocess.run(
            [sys.executable, __file__, task, side],
            env=os.environ | environment,
            stdout=subprocess.PIPE,
            check=True,
            timeout=None if side == "ours" else _TIME_LIMIT,
        )
    except subprocess.TimeoutExpired:
        return 0.0
    return json.loads(done.stdout)


def main() -> None:
    ours = {}
    for task, title in (("training", "CNN_1 training, windows/s"), ("staging", "CNN_LSTM_5 staging, epochs/s")):
        ours[task] = measure(task, "ours")
        plain = {
            "default": measure(task, "plain"),
            "without oneDNN": measure(task, "plain", TF_ENABLE_ONEDNN_OPTS="0"),
            "XLA": measure(task, "xla", TF_ENABLE_ONEDNN_OPTS="0"),
        }
        sides = ", ".join(
            f"{name} {speed:.0f}" if speed else f"{name} over {_TIME_LIMIT} s" for name, speed in plain.items()
        )
        print(
            f"{title}: ours {ours[task]:.0f}; plain: {sides}. Ratio to the best: "
            f"{ours[task] / max(plain.values()):.1f}",
            flush=True,
        )
    fed = measure("feeding", "ours")
    print(f"Input pipeline, windows/s: {fed:.0f}. Ratio to CNN_1's training: {fed / ours['training']:.0f}")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print({"training": training, "staging": staging, "feeding": feeding}[sys.argv[1]](sys.argv[2]))
    else:
        main()
