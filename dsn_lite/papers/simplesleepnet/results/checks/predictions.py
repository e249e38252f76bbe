"""The tables from the five scorers' hypnograms and the predictions that the authors released."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from math import sqrt
from statistics import fmean

import numpy as np

from dsn_lite.claims.ledger import Cause, Cell, Evidence, Impact, Value
from dsn_lite.claims.table import Context, Values
from dsn_lite.datasets.dod_scorings import DodScorings, external_predictions, final_archive, read_hypnograms
from dsn_lite.errors import MissingDataError
from dsn_lite.metrics.agreement import agreement
from dsn_lite.papers.simplesleepnet.results.scoring import METRICS, ScorerPanel, Scores, mean_and_deviation
from dsn_lite.recordings.hypnogram import Stages

MISCOPIED = Cause(
    "miscopied-cells",
    "Single numbers differ, perhaps only in our copy of the paper",
    "The rest of each row agrees with the released files. Several of these are one character off, so they may be "
    "errors in our extracted text of the paper, and not the authors' slips.",
)

# Each row's folder among a cohort's predictions, in lower case, as the letter case varies.
FULL = "base_models/simplenet"
BENCHMARK = {
    "SimpleSleepNet": FULL,
    "DeepSleepNet": "base_models/deepsleepnet",
    "SeqSleepNet": "base_models/seqsleepnet",
    "Mixed NN": "base_models/mixedneuralnetwork",
    "Chambon et al.": "base_models/chambon_et_al",
    "Tsinalis et al.": "base_models/tsinalis_et_al",
}
ABLATIONS = {
    "SimpleSleepNet": "ablation_simple_net/simplenet",
    "No filtering": "ablation_simple_net/no_filter",
    "No frequency reduction": "ablation_simple_net/simplenetwithindexwithoutfrequencyreduction",
    "No channel recombination": "ablation_simple_net/simplenetwithindexwithoutchannelrecombination",
    "No attention": "ablation_simple_net/simplenetwithindex_averagepooling",
    "No positional embedding": "ablation_simple_net/simplenetnoindex",
    "Single GRU layer": "ablation_simple_net/simplenetwithindex_singlelayergru",
    "No skip connection": "ablation_simple_net/simplenetwithindex_noskipgru",
}
_SIZES = {
    "Large": "model_size/simplenetlarge",
    "SimpleSleepNet": "model_size/simplenet",
    "Small": "model_size/simplenetsmall",
}
# The main branch's predictions of these models are superseded. Their final ones, by cohort, where there are any:
_FINAL = {
    "Chambon et al.": {"DOD-H": "dodh/base_models/Chambon_et_al", "DOD-O": "dodo/base_models/chambon_et_al"},
    "Tsinalis et al.": {"DOD-O": "dodo/base_models/tsinalis_et_al"},
}
_SUPERSEDED = "The predictions predate the model's final settings."

AVERAGED = Cause(
    "transfer-averaged-with-scorers",
    "Table VII averages the models with the human scorers",
    "The authors' script averaged the 20 runs together with the five human scorers and their pool. The models alone "
    "transfer worse than printed, which strengthens the paper's conclusion that transfer is poor. A later version of "
    "the script leaves the scorers out.",
    Impact.NUMBER,
)

_SETS = {"MASS": "mass/base_models", "S-EDF-20": "sleep_edf/sc-20", "S-EDF-Extended": "sleep_edf/extended"}


@dataclass(frozen=True)
class Cohort:
    name: str
    files: DodScorings
    panel: ScorerPanel

    @cache  # noqa: B019 - a run has two cohorts
    def predictions(self, folder: str) -> dict[str, dict[str, Stages]]:
        """For each folder of predictions below `folder`, by its path in lower case, and then by night."""
        groups: dict[str, dict[str, Stages]] = {}
        for name, stages in self.files.predictions(folder).items():
            group, _, night = name.rpartition("/")
            groups.setdefault(group.lower(), {})[night] = stages
        return groups

    def score(self, folder: str) -> dict[str, Scores]:
        return {group: self.panel.score(nights.items()) for group, nights in self.predictions(folder).items()}

    @cache  # noqa: B019
    def experiment(self, name: str) -> dict[str, Scores]:
        return self.score(f"{self.files.cohort}/{name}")

    def model(self, folder: str) -> Scores:
        experiment, _, model = folder.partition("/")
        return self.experiment(experiment)[model]

    @cache  # noqa: B019
    def transfer_from(self, source: "Cohort") -> list[Scores]:
        return list(self.score(f"transfer_learning/{source.files.cohort}_to_{self.files.cohort}").values())

    def f1_by_night(self, scores: Scores) -> dict[str, float]:
        """Of scores on all nights. Scorings and predictions are both read in the order of their names."""
        return dict(zip(self.files.scorings, scores[:, METRICS.index("F1")], strict=True))


def cohorts(context: Context) -> list[Cohort]:
    both = context.read(DodScorings.both)
    return [
        Cohort(name, files, ScorerPanel(files.scorings)) for name, files in zip(("DOD-H", "DOD-O"), both, strict=True)
    ]


def scorers_by_row(panel: ScorerPanel) -> dict[str, list[int]]:
    """The scorers behind each of Table III's human rows."""
    order = np.argsort(panel.scorers[:, :, METRICS.index("F1")].mean(axis=1)).tolist()
    return {"Scorer (best)": order[-1:], "Scorers (avg.)": sorted(order), "Scorer (worst)": order[:1]}


def scorer_rows(panel: ScorerPanel) -> dict[str, Scores]:
    return {row: np.concatenate(panel.scorers[scorers]) for row, scorers in scorers_by_row(panel).items()}


def table3_predictions(context: Context, cohort: Cohort, row: str) -> tuple[dict[str, Stages], str]:
    """Return a row's predictions by night and, if they are superseded, a sentence that says so."""
    doubt = f"{_SUPERSEDED} No final ones were released." if row in _FINAL else ""
    if folder := _FINAL.get(row, {}).get(cohort.name):
        try:
            return cohort.files.predictions(folder, context.read(final_archive)), ""
        except MissingDataError as error:
            doubt = f"{_SUPERSEDED} {error}"
    experiment, _, model = BENCHMARK[row].partition("/")
    return cohort.predictions(f"{cohort.files.cohort}/{experiment}")[model], doubt


def check_table3(context: Context) -> dict[Cell, Value]:
    values = _scorers(context)
    for cohort in context.once(cohorts):
        for row in BENCHMARK:
            predictions, doubt = table3_predictions(context, cohort, row)
            source = "final predictions" if row in _FINAL and not doubt else "released predictions"
            values |= _row(f"{cohort.name} {row}", cohort.panel.score(predictions.items()), source, doubt)
    return values


def check_table4(context: Context) -> Values:
    return model_rows(context, ABLATIONS)


def check_table5(context: Context) -> Values:
    return model_rows(context, _SIZES)


def check_table6(context: Context) -> Values:
    return model_rows(context, {"All channels": FULL, "F4-O2": "single_channel/f4_o2"}) | _scorers(context)


def learning_curve(cohort: Cohort) -> dict[int, list[float]]:
    """Each run's mean F1, by the number of training nights."""
    curve: dict[int, list[float]] = {}
    for run, scores in cohort.experiment("learning_curve").items():
        curve.setdefault(int(run.partition("/")[0]), []).append(scores[:, 0].mean())
    return curve


def check_figure3(context: Context) -> Values:
    values = {}
    for cohort in context.once(cohorts):
        enough = [
            size for size, f1 in learning_curve(cohort).items() if np.mean(f1) >= cohort.panel.scorers[:, :, 0].mean()
        ]
        value = Value(
            min(enough, default=np.nan), Evidence.ARTIFACTS, note="From the released predictions.", cause=MISCOPIED
        )
        values[cohort.name, "Nights to reach the scorers' F1"] = value
    return values


def check_figure4(context: Context) -> Values:
    return model_rows(context, {"context 1": "temporal_context/tc_1"})


def model_rows(context: Context, folders: Mapping[str, str]) -> dict[Cell, Value]:
    values: dict[Cell, Value] = {}
    for cohort in context.once(cohorts):
        for row, folder in folders.items():
            values |= _row(f"{cohort.name} {row}", cohort.model(folder), "released predictions")
    return values


def _scorers(context: Context) -> dict[Cell, Value]:
    values: dict[Cell, Value] = {}
    for cohort in context.once(cohorts):
        for name, scores in scorer_rows(cohort.panel).items():
            values |= _row(f"{cohort.name} {name}", scores, "released scorings")
    return values


def _row(name: str, scores: Scores, source: str, doubt: str = "") -> dict[Cell, Value]:
    return {
        (name, column): Value(number, Evidence.ARTIFACTS, note=f"From the {source}.", cause=MISCOPIED, doubt=doubt)
        for column, number in mean_and_deviation(scores).items()
    }


def check_table7(context: Context) -> Values:
    values = model_rows(context, {"from scratch": FULL})
    for source, target in (both := context.once(cohorts), both[::-1]):
        runs, scorers = target.transfer_from(source), target.panel.scorers
        with_scorers = _over_runs([*runs, *scorers, np.concatenate(scorers)])
        for column, number in _over_runs(runs).items():
            note = f"From the released predictions of {len(runs)} runs; with the scorers, {with_scorers[column]:.2f}."
            values[f"{target.name} from {source.name}", column] = Value(
                number, Evidence.ARTIFACTS, note=note, cause=AVERAGED, explained=with_scorers[column]
            )
    return values


def _over_runs(runs: list[Scores]) -> dict[str, float]:
    """As in the authors' script: the mean of the runs' means, and the root mean square of their deviations."""
    each = [mean_and_deviation(run) for run in runs]
    means = {metric: fmean(run[metric] for run in each) for metric in METRICS}
    return means | {f"{metric} SD": sqrt(fmean(run[f"{metric} SD"] ** 2 for run in each)) for metric in METRICS}


def check_table8(context: Context) -> Values:
    """The archive has no predictions for three cells."""
    archive, values = context.read(final_archive), {}
    for column, experiment in _SETS.items():
        labels = read_hypnograms(archive, f"consensus/{experiment.partition('/')[0]}")
        for row, predictions in external_predictions(archive, experiment).items():
            reference = np.concatenate([labels[night] for night in predictions])
            f1 = 100 * agreement(reference, np.concatenate(list(predictions.values()))).macro_f1
            note = f"From the final predictions, over all epochs of {len(predictions)} nights."
            values[row, column] = Value(f1, Evidence.ARTIFACTS, note=note, cause=MISCOPIED)
    return values
