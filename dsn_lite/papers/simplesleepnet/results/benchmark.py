"""Table III as a benchmark that anyone's predictions can enter."""

from functools import partial

import numpy as np

from dsn_lite.analysis.comparison import Baseline, Benchmark, ReferenceNight
from dsn_lite.claims.table import Context
from dsn_lite.datasets.splits import cross_validation
from dsn_lite.experiments.night_sources import named_in
from dsn_lite.papers.simplesleepnet.results.checks.predictions import (
    BENCHMARK,
    Cohort,
    cohorts,
    scorers_by_row,
    table3_predictions,
)
from dsn_lite.papers.simplesleepnet.results.studies import FOLDS
from dsn_lite.predictions.alignment import Convention
from dsn_lite.recordings.hypnogram import UNSCORED

_PROTOCOL = (
    "As in Table III of Guillot et al. (2020): mean ± standard deviation over the nights, against the consensus of "
    "each night's best four scorers, with each epoch weighted by its share of the votes. A scorer is held to the other "
    "four."
)
_FOLDS_ORIGIN = "The authors' folds were not released. These have their sizes, and are the ones that --retrain uses."


def table3(name: str, context: Context) -> Benchmark:
    cohort = next(cohort for cohort in context.once(cohorts) if cohort.name.lower() == name)
    notes = ["The other rows are recomputed from the released predictions and scorings."]
    return Benchmark(
        title=cohort.name,
        protocol=_PROTOCOL,
        pools=False,
        headline="weighted_f1",
        nights={night: _night(cohort, night) for night in cohort.files.scorings},
        baselines=partial(_baselines, context, cohort, notes),
        folds=partial(_folds, cohort),
        folds_origin=_FOLDS_ORIGIN,
        notes=notes,
    )


def _night(cohort: Cohort, night: str) -> ReferenceNight:
    scorings, reference = cohort.files.untrimmed[night], cohort.panel.references[night]
    whole = np.arange(scorings.shape[1])
    span = whole[cohort.files.kept(night)]
    conventions = [
        Convention("the paper's cut", span),
        Convention("the whole recording", whole),
        Convention("the scored epochs only", span[reference.stages != UNSCORED]),
    ]
    return ReferenceNight(night, scorings, span, reference, conventions)


def _baselines(context: Context, cohort: Cohort, notes: list[str]) -> list[Baseline]:
    panel, baselines = cohort.panel, []
    for row in BENCHMARK:
        predictions, doubt = table3_predictions(context, cohort, row)
        baselines.append(
            Baseline(row, {night: [(panel.references[night], stages)] for night, stages in predictions.items()})
        )
        if doubt:
            notes.append(
                f"The predictions of {row} predate that model's final settings, so its row is not the printed one."
            )
    for row, scorers in scorers_by_row(panel).items():
        nights = zip(panel.scorings, panel.against_others, strict=True)
        baselines.append(Baseline(row, {night: [pairs[scorer] for scorer in scorers] for night, pairs in nights}))
    return baselines


def _folds(cohort: Cohort) -> list[dict[str, list[str]]]:
    name, (count, validation) = cohort.name.lower(), FOLDS[cohort.name]
    nights = named_in({name: {night: night for night in cohort.files.scorings}}).nights(name)
    return [split.names() for split in cross_validation(nights, count, validation=validation, seed=0)]
