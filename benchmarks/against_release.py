"""Training and staging of the four papers' networks beside a released commit's, and an edited network beside the stock.

    python benchmarks/against_release.py af9ae00 [NETWORK...]

The two sides take turns, each in a process of its own, and the best of the turns counts. A ratio above 1 is faster.
"""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from training_speed import best_seconds

_NETWORKS = ("deepsleepnet-lite", "alvarez-estevez:CNN_1", "alvarez-estevez", "simplesleepnet", "robustsleepnet")
_TURNS, _NIGHT_EPOCHS, _BATCH = 3, 240, 32


def rates(networks: list[str], with_edit: bool) -> dict[str, float]:
    """Measure windows a second in a training step, and epochs a second in staging."""
    import dsn_lite.keras
    from dsn_lite.models import inference
    from dsn_lite.models.keras_model import as_model
    from dsn_lite.models.runners.onnx_runner import onnx_runners
    from dsn_lite.papers import find_preset

    found = {}
    for name in networks:
        live = dsn_lite.keras.model(name, leads=["EEG"] * 3 if name == "simplesleepnet" else None)
        model, recipe = as_model(live), find_preset(name).recipe
        found[f"{name}, training"] = _training_rate(model, recipe)
        [runner], night = onnx_runners([model]), _noise(_NIGHT_EPOCHS, *_shape(model)[1:])
        seconds = best_seconds(lambda r=runner, m=model, n=night: inference.predict(r, m.architecture, n), 6)
        found[f"{name}, staging"] = _NIGHT_EPOCHS / seconds
        if with_edit and name == "deepsleepnet-lite":
            live.get_layer("dropout").rate = 0.1
            found["edited"] = _training_rate(as_model(live), recipe)
    return found


def _training_rate(model, recipe) -> float:
    from dsn_lite.training.compiling import compiled
    from dsn_lite.training.devices import training_devices

    with training_devices("float32") as devices:
        network = compiled(replace(model, weights=None), recipe, devices, seed=0)
    context = model.architecture.context
    inputs = _noise(_BATCH, *_shape(model)), np.zeros((_BATCH, context), np.float32)
    targets = np.full((_BATCH, context if model.architecture.stages_whole_window else 1, 5), 0.2, np.float32)
    return _BATCH / best_seconds(lambda: network.train_on_batch(inputs, targets), 5)


def _shape(model) -> tuple[int, int, int]:
    return model.architecture.context, len(model.channels or "abc"), model.preprocessing.samples


def _noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)


def main(commit: str, *networks: str) -> None:
    here = Path(__file__).parents[1]
    with tempfile.TemporaryDirectory() as released:
        archive = subprocess.run(["git", "archive", commit, "dsn_lite"], cwd=here, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", released], input=archive.stdout, check=True)
        best: dict[str, dict[str, float]] = {"released": {}, "now": {}}
        for _ in range(_TURNS):
            for side, folder in (("released", released), ("now", str(here))):
                command, environment = (
                    [sys.executable, __file__, "--side", side, *(networks or _NETWORKS)],
                    os.environ | {"PYTHONPATH": folder},
                )
                done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
                for task, rate in json.loads(done.stdout).items():
                    best[side][task] = max(rate, best[side].get(task, 0))
    for task, before in best["released"].items():
        print(f"{task}: {best['now'][task]:.0f} against {before:.0f}, a ratio of {best['now'][task] / before:.2f}")
    if "edited" in best["now"]:
        ratio = best["now"]["edited"] / best["now"]["deepsleepnet-lite, training"]
        print(f"An edited DeepSleepNet-Lite against the stock one, training: a ratio of {ratio:.2f}")


if __name__ == "__main__":
    if sys.argv[1] == "--side":
        print(json.dumps(rates(sys.argv[3:], with_edit=sys.argv[2] == "now")))
    else:
        main(*sys.argv[1:])
