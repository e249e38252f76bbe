"""Predicting nights with a trained model, and storing the predictions in its run."""

from collections.abc import Sequence

import numpy as np

from dsn_lite._util.console import track
from dsn_lite.models import inference
from dsn_lite.models.model import Model
from dsn_lite.models.runners.keras_runner import KerasRunner
from dsn_lite.models.runners.monte_carlo import Sampler
from dsn_lite.training.cache import CachedNight
from dsn_lite.training.job import Job, night_key
from dsn_lite.training.nights import model_labelled
from dsn_lite.training.run import NightResult, Run, write_result


def store_predictions(job: Job, run: Run, model: Model, nights: Sequence[CachedNight], count: int) -> None:
    if not nights:
        return
    runner = KerasRunner(model.build())
    sampler = Sampler(model.for_sampling().build(), model.architecture) if count else None
    plain = inference.each_night(
        runner, lambda night: inference.predict(runner, model.architecture, night.epochs()), nights
    )
    for night, probabilities in track(zip(nights, plain, strict=True), f"{job.label}: predicting", len(nights)):
        samples = sampler.sample(night.epochs(), count, job.seed) if sampler else np.empty((0, *probabilities.shape))
        scored = night.hypnogram
        fields = scored.onset, scored.stages, probabilities, samples, model_labelled(night)
        result = NightResult(night.night.name, night.night.subject, *fields)
        write_result(run, night_key(night.night), result)
