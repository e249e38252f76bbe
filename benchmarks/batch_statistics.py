"""Do DeepSleepNet-Lite's batch statistics stay sound once they are no longer re-estimated? Not a reproduction.

Usage: python benchmarks/batch_statistics.py FOLDER OUT, where FOLDER has ucddb018 and ucddb022 as `.edf` with
`.scoring.csv`. It trains on one night past 5,000 steps, which takes about half an hour on one core, and resumes.
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import dsn_lite
from dsn_lite import uncertainty
from dsn_lite.datasets.splits import Split
from dsn_lite.layers.network import Network
from dsn_lite.metrics.calibration import log_loss
from dsn_lite.models import inference
from dsn_lite.models.archive import load_model
from dsn_lite.models.batch_norm import BATCHES, BatchStatistics
from dsn_lite.models.runners.keras_runner import KerasRunner
from dsn_lite.papers import find_preset
from dsn_lite.training.batches import Batches
from dsn_lite.training.cache import cache_night
from dsn_lite.training.job import Job
from dsn_lite.training.trainer import run_job

_BATCH, _STEPS = 16, 6000


def main(folder: Path, out: Path) -> None:
    warnings.simplefilter("ignore", dsn_lite.DataWarning)
    preset = find_preset("deepsleepnet-lite")
    [seen], [unseen] = (dsn_lite.find_nights(folder / f"{name}.edf") for name in ("ucddb018", "ucddb022"))
    nights = [cache_night(night, preset.model) for night in (seen, unseen)]
    recipe = replace(preset.recipe, batch_size=_BATCH, monitor="pass", batch_statistics="early")
    steps = Batches(nights[:1], preset.model.architecture, recipe, 0).steps
    recipe = replace(recipe, max_passes=-(-_STEPS // steps))
    run = run_job(Job("batch statistics", preset.model, recipe, Split((seen,), (unseen,))), out)

    print("| Step | Accuracy, other night | Log loss |")
    for row in run.record["history"]:
        print(f"| {row['pass'] * steps:,.0f} | {row['accuracy']:.3f} | {row['loss']:.2f} |")
    model = load_model(run.model)
    network = model.for_sampling().build()
    print("\n| Statistics | Kappa, training night | Kappa, other night | ECE | Log loss |")
    for name in _each_kind(network, Batches(nights[:1], model.architecture, preset.recipe, 0)):
        runner = KerasRunner(network)
        found = [(inference.predict(runner, model.architecture, night.epochs()), night.targets) for night in nights]
        figures = [uncertainty.kappa(*one) for one in found]
        figures += [measure(*found[1]) for measure in (uncertainty.expected_calibration_error, log_loss)]
        print(f"| {name} |", " | ".join(f"{figure:.3f}" for figure in figures), "|", flush=True)


def _each_kind(network: Network, batches: Batches) -> Iterator[str]:
    """Gives the network each kind of statistics in turn."""
    yield "Moving averages"
    plan = batches.plan(0)
    cut = [batches.batch(plan, 0, step) for step in range(BATCHES)]
    with BatchStatistics(network).for_prediction(0, [(batch[:2], batch[2]) for batch in cut]):
        yield "Re-estimated without dropout"
    yield "Re-estimated with dropout"


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
