"""Table VIII as a benchmark that anyone's predictions can enter."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from dsn_lite.analysis.comparison import Baseline, Benchmark, ReferenceNight
from dsn_lite.claims.table import Context
from dsn_lite.datasets.dod_scorings import external_predictions, final_archive, read_hypnograms
from dsn_lite.errors import MissingDataError, warn
from dsn_lite.experiments.night_sources import named_in
from dsn_lite.methods.scorers import Consensus
from dsn_lite.papers.deepsleepnet_lite.archives import year_of
from dsn_lite.papers.deepsleepnet_lite.results import PUBLISHED
from dsn_lite.papers.deepsleepnet_lite.results.checks.labels import hypnograms
from dsn_lite.papers.deepsleepnet_lite.results.columns import VARIANTS, Setting, quoted_rows
from dsn_lite.papers.deepsleepnet_lite.results.released import AuthorsResults
from dsn_lite.papers.deepsleepnet_lite.results.scoring import counted
from dsn_lite.papers.deepsleepnet_lite.results.studies import papers_folds
from dsn_lite.predictions.alignment import Convention, first_to_last, place, scored_only, whole_recording
from dsn_lite.predictions.predicted import Predicted
from dsn_lite.recordings.hypnogram import UNSCORED, Stages

Nights = Mapping[str, ReferenceNight]

_PROTOCOL = (
    "As in Table VIII of Fiorillo et al. (2021): pooled over all nights, with 30 minutes of wake on each side of "
    "sleep, and without each night's first and last epoch."
)
_PRINTED = "Printed rows are copied from that table, whose models take the Fpz-Cz lead alone; † had other folds."
_DREEM = (
    "Dreem's rows are recomputed from the predictions that Guillot et al. (2020) released, on the epochs that they "
    "have. Those models had other folds, and most of them take more leads."
)
_DREEM_EXPERIMENTS = {"2013": "sleep_edf/sc-20", "2018": "sleep_edf/extended"}
_FOLDS_ORIGIN = (
    "The folds are those of the authors' data.zip if it is here, and else XSleepNet's, which the paper cites."
)
_COLUMNS = {"Accuracy": ("accuracy", 100), "MF1": ("macro_f1", 100), "Kappa": ("kappa", 1)}


def table8(name: str, context: Context) -> Benchmark:
    variant = next(variant for variant, dataset in VARIANTS.items() if dataset == name)
    nights = {night: _night(night, whole, cut) for night, (whole, cut) in hypnograms(variant, context).items()}
    own = {column: PUBLISHED.numbers("table8")[variant, column] for column in _COLUMNS}
    printed = {
        model: {measure: row[column] / scale for column, (measure, scale) in _COLUMNS.items()}
        for model, row in ({"DeepSleepNet-Lite": own} | quoted_rows(variant)).items()
    }
    notes = [_PRINTED]
    return Benchmark(
        title=f"Sleep-EDF {year_of(variant)}",
        protocol=_PROTOCOL,
        pools=True,
        headline="accuracy",
        nights=nights,
        baselines=lambda: _authors(context, variant, nights) + _dreem(context, variant, nights, notes),
        folds=partial(_folds, context, variant, nights),
        folds_origin=_FOLDS_ORIGIN,
        printed=printed,
        notes=notes,
    )


def _night(name: str, whole: Stages, cut: Stages) -> ReferenceNight:
    span, scored = first_to_last(cut, "the paper's cut"), counted(cut)
    stages = np.where(np.isin(span.epochs, scored), cut[span.epochs], UNSCORED).astype(np.int64)
    conventions = [
        span,
        scored_only(cut, "the scored epochs of the paper's cut"),
        Convention("the scored epochs of the paper's cut, without the first and the last", scored),
        whole_recording(whole),
        scored_only(whole, "the scored epochs of the whole recording"),
    ]
    return ReferenceNight(
        name[:5], whole[np.newaxis], span.epochs, Consensus(stages, np.ones(len(stages))), conventions
    )


def _authors(context: Context, variant: str, nights: Nights) -> list[Baseline]:
    """Their files name no night, so each is known by its true stages."""
    if (results := AuthorsResults(context.data)(Setting(variant))) is None:
        return []
    given = {night.stages.tobytes(): night.probabilities.argmax(axis=1) for night in results.nights.values()}
    answers = {}
    for name, night in nights.items():
        counts = night.reference.stages != UNSCORED
        if (theirs := given.get(night.reference.stages[counts].astype(np.int8).tobytes())) is not None:
            stages = np.full(len(counts), UNSCORED, np.int8)
            stages[counts] = theirs
            answers[name] = [(night.reference, stages)]
    return [Baseline("DeepSleepNet-Lite", answers)] if len(answers) == len(nights) else []


def _dreem(context: Context, variant: str, nights: Nights, notes: list[str]) -> list[Baseline]:
    """Their cut differs from the paper's by an epoch or more, so their own labels place it."""
    try:
        archive = context.read(final_archive)
    except MissingDataError as error:
        warn(f"There is no paired difference with Dreem's models. {error}")
        return []
    labels, baselines = read_hypnograms(archive, "consensus/sleep_edf"), []
    for model, predictions in external_predictions(archive, _DREEM_EXPERIMENTS[year_of(variant)]).items():
        answers = {}
        for file, stages in predictions.items():
            if night := nights.get(file[:6]):
                placed = place(f"{archive}, {file}", Predicted(stages, labels=labels[file]), night.scorings, ())
                answers[file[:6]] = [(night.reference, placed.predicted.stages[night.span])]
        baselines.append(Baseline(f"{model} (Dreem)", answers, has_gaps=True))
    notes.append(_DREEM)
    return baselines


def _folds(context: Context, variant: str, nights: Nights) -> list[dict[str, list[str]]]:
    name = VARIANTS[variant]
    named = named_in({name: {night: reference.subject for night, reference in nights.items()}}).nights(name)
    return [split.names() for split in papers_folds(named, variant, context.data)]
