"""One network's checks and timing. Each is a real training, which is interrupted once it has shown enough."""

import math
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.own import OwnNights
from dsn_lite.datasets.simulator.nights import simulate
from dsn_lite.datasets.simulator.sites import SITES
from dsn_lite.datasets.splits import Split
from dsn_lite.errors import InputError
from dsn_lite.experiments.benchmark.report import CPU, Check, NetworkResult, Rate, Setup
from dsn_lite.experiments.cost import BALANCING
from dsn_lite.models.arrays import below, read_arrays
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS
from dsn_lite.training import checkpoint
from dsn_lite.training.cache import UnwritableCacheError
from dsn_lite.training.job import Job, RoundReport
from dsn_lite.training.recipe import Preset, Recipe
from dsn_lite.training.run import Run, checkpoint_path
from dsn_lite.training.trainer import run_job

Rounds = list[RoundReport]

_SITE = "d"
_SHORTEST_NIGHT, _SHORT_NIGHT, _WHOLE_NIGHT = 6, 24, 960  # epochs

_CHECK_STEPS, _CPU_BATCH = 6, 8
_MOST_ROUNDS = 12
_LOSS_FALL = 0.2
_WEIGHT_TOLERANCE = 1e-6
_LOSS_TOLERANCE, _STEP_TOLERANCE = 0.02, 0.25

ROUND_SECONDS, TIMED_SECONDS = 3.0, 8.0
_MOST_STEPS = 1000
_VALIDATION_SHARE = 0.25  # of the training epochs


class _ShownEnoughError(Exception):
    """Interrupts a training after a checkpoint."""


class Trials:
    """Trains one preset in `folder`, on nights that it simulates in `nights`."""

    def __init__(self, preset: Preset, setup: Setup, folder: Path, nights: Path) -> None:
        self._setup, self._folder, self._nights = setup, folder, nights
        self._preset = preset.for_night(self._night(_SHORT_NIGHT))
        self._unbroken: Rounds = []

    def run(self) -> NetworkResult:
        trials = {"loss_falls": self.loss_falls, "resuming": self.resuming, "mixed_precision": self.mixed_precision}
        result = NetworkResult({name: _attempt(trial) for name, trial in trials.items()}, None)
        return replace(result, rate=self.rate()) if result.passed else result

    def loss_falls(self) -> Check:
        """Check that the loss falls on one short night. The folder is copied after rounds 1 and 2, for `resuming`."""

        def has_fallen(rounds: Rounds) -> bool:
            return rounds[-1].loss < (1 - _LOSS_FALL) * rounds[0].loss

        def is_enough(rounds: Rounds) -> bool:
            self._unbroken = rounds
            if len(rounds) <= 2:
                shutil.copytree(self._folder / "unbroken", self._folder / f"after-{len(rounds)}")
            return has_fallen(rounds)

        rounds = self._train(self._learning_job(), "unbroken", is_enough)
        detail = f"from {rounds[0].loss:.2f} to {rounds[-1].loss:.2f} in {len(rounds) * _CHECK_STEPS} steps"
        return Check(has_fallen(rounds), detail)

    def resuming(self) -> Check:
        """Train the second round again, in a new network, from the first round's checkpoint."""
        if len(self._unbroken) < 2:
            return Check(False, "the unbroken training did not get far enough")
        self._train(self._learning_job(), "after-1", lambda rounds: True)
        resumed, unbroken = self._weights("after-1"), self._weights("after-2")
        difference = np.max([np.abs(resumed[name] - array).max() for name, array in unbroken.items()])
        return Check(bool(difference <= _WEIGHT_TOLERANCE), f"the weights differ by up to {difference:.2g}")

    def mixed_precision(self) -> Check:
        """Compare the loss of one batch, and how far one step moves it. Dropout is off, as its masks would differ."""
        settings = {"batch_size": _SHORTEST_NIGHT, "balance": False, "channel_dropout": 0.0, "cuts_unscored": False}
        job = self._job(self._preset.simulation, Split((self._night(_SHORTEST_NIGHT),), ()), **settings)
        if "dropout" in job.model.sizes():
            job = replace(job, model=job.model.resized({"dropout": 0.0}))
        exact = self._train(replace(job, precision="float32"), "float32", lambda rounds: len(rounds) == 2)
        step = _loss_change(exact)
        # Loss scaling skips steps until it has found a scale at which no gradient overflows.
        mixed = self._train(
            replace(job, precision="mixed_float16"), "mixed", lambda rounds: abs(_loss_change(rounds)) > abs(step) / 2
        )
        same_loss = math.isclose(mixed[0].loss, exact[0].loss, rel_tol=_LOSS_TOLERANCE)
        same_step = abs(_loss_change(mixed) - step) < _STEP_TOLERANCE * abs(step)
        detail = (
            f"a step takes the loss from {mixed[0].loss:.3f} to {mixed[-1].loss:.3f}, "
            f"and in float32 from {exact[0].loss:.3f} to {exact[-1].loss:.3f}"
        )
        return Check(same_loss and same_step, detail)

    def rate(self) -> Rate:
        """Time the paper's recipe. The first round compiles everything, and does not count."""
        ends = []

        def is_enough(rounds: Rounds) -> bool:
            ends.append(time.monotonic())
            return ends[-1] - ends[0] > TIMED_SECONDS

        timed = self._train(self._timed_job(), "timed", is_enough)[1:]
        outside = sum(one.other_seconds for one in timed)
        seconds = outside + sum(one.step_seconds for one in timed)
        windows = sum(one.windows for one in timed)
        return Rate(windows / seconds, outside / seconds, self._preset.model.architecture.speed)

    def _learning_job(self) -> Job:
        """Make the job of the checks. A GPU gets full batches, since its speed on small ones would not size a round."""
        size = _CPU_BATCH if self._setup.device == CPU else self._preset.recipe.batch_size
        split = Split(self._repeated(_SHORT_NIGHT, _CHECK_STEPS * size), ())
        return self._job(self._preset.simulation, split, batch_size=size, max_steps=_CHECK_STEPS)

    def _timed_job(self) -> Job:
        """Make the timed job. The checks' speed sizes its rounds, and it validates as much per step as a real one."""
        recipe = self._preset.for_a_table().recipe
        speed = max(one.windows / one.step_seconds for one in self._unbroken)
        steps = int(np.clip(round(speed * ROUND_SECONDS / recipe.batch_size), 1, _MOST_STEPS))
        windows = steps * recipe.batch_size
        validated = windows * _VALIDATION_SHARE * recipe.validations_per_pass / (BALANCING if recipe.balance else 1)
        epochs = int(np.clip(validated, _SHORTEST_NIGHT, _WHOLE_NIGHT))
        validation = (self._night(epochs, seed=1),) * max(1, round(validated / epochs))
        split = Split(self._repeated(max(epochs, _SHORT_NIGHT), windows), validation)
        return self._job(recipe, split, max_steps=steps)

    def _job(self, recipe: Recipe, split: Split, **settings: Any) -> Job:
        """Make a job whose passes are one round each. Batches have all leads, since JAX compiles for each count."""
        limits = {"max_passes": _MOST_ROUNDS, "patience": _MOST_ROUNDS, "decay_every": None}
        recipe = recipe.with_values(limits | {"validations_per_pass": 1, "channel_count": None} | settings)
        model = self._preset.model
        return Job(f"simulated {model.name}", model, recipe, split, precision=self._setup.precision)

    def _train(self, job: Job, name: str, is_enough: Callable[[Rounds], bool]) -> Rounds:
        rounds: Rounds = []

        def after_round(report: RoundReport) -> None:
            rounds.append(report)
            if is_enough(rounds) or len(rounds) == _MOST_ROUNDS:
                raise _ShownEnoughError

        with suppress(_ShownEnoughError):
            run_job(replace(job, after_round=after_round), self._folder / name)
        return rounds

    def _weights(self, name: str) -> dict[str, np.ndarray]:
        """Read the checkpoint's best weights. Without validation nights, these are also its latest."""
        path = checkpoint_path(Run(self._folder / name))
        with read_arrays(path, "checkpoint", checkpoint.FORMAT, "") as (_, arrays):
            return below("best/", arrays)

    def _repeated(self, epochs: int, windows: int) -> tuple[Night, ...]:
        """Repeat one night until it gives this many windows, even if the recipe drops its first and last epoch."""
        return (self._night(epochs),) * math.ceil(windows / (epochs - 2))

    def _night(self, epochs: int, seed: int = 0) -> Night:
        [path] = simulate(self._nights, site=_SITE, hours=epochs * EPOCH_SECONDS / 3600, seed=seed)
        dataset = OwnNights(name="simulated", root=self._nights, mains=SITES[_SITE].mains)
        return Night(dataset, path.stem, path.stem, path, path.with_suffix(".scoring.csv"))


def _loss_change(rounds: Rounds) -> float:
    return rounds[-1].loss - rounds[0].loss


def _attempt(trial: Callable[[], Check]) -> Check:
    """Run a check. If its training stops with an error, as when the loss is not a number, the check has failed."""
    try:
        return trial()
    except UnwritableCacheError:
        raise
    except InputError as error:
        return Check(False, str(error))
