"""Our own runs as a source of predictions."""

from functools import cache, lru_cache

import numpy as np

from dsn_lite.claims.ledger import Evidence
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.methods.query import MonteCarlo
from dsn_lite.papers.deepsleepnet_lite.columns import SAMPLES, VARIANTS, Setting
from dsn_lite.papers.deepsleepnet_lite.scoring import Pooled, ScoredNight, Source, counted
from dsn_lite.training.run import NightResult

_CAUSE = "The authors' result is from one run, and so is ours."


@lru_cache(maxsize=1)  # for a table, its figure and its conclusions
def from_runs(outcome: StudyResults) -> Source:
    groups = tested_nights(outcome)

    @cache
    def pooled(setting: Setting) -> Pooled | None:
        if not (results := groups.get((setting.variant, setting.smoothing))):
            return None
        shortfall = outcome.shortfall([VARIANTS[setting.variant]])
        return Pooled(
            {night.name: _scored(night, setting.sampled) for night in results},
            Evidence.RETRAINED,
            f"Retrained on Sleep-EDF {setting.variant}",
            shortfall,
            lambda number, tolerance: outcome.value(number, tolerance, shortfall, _CAUSE),
        )

    return pooled


def tested_nights(outcome: StudyResults) -> dict[tuple[str, str], list[NightResult]]:
    """By variant and smoothing. The paper's way of counting the matrix stands for `conditional`, if it was run."""
    return {(variant, name.removesuffix("-all")): results for (variant, name), results in outcome.grouped().items()}


def _scored(night: NightResult, sampled: bool) -> ScoredNight:
    epochs = counted(night.stages)
    samples = night.samples[:SAMPLES] if sampled else night.probabilities[np.newaxis]
    found = MonteCarlo(samples[:, epochs])
    return ScoredNight(night.subject, night.stages[epochs], found.mean, found.doubt("variance"))
