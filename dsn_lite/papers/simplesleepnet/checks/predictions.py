"""The tables from the five scorers' hypnograms and the predictions that the authors released."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from dsn_lite.claims.ledger import Cell, Evidence, Unchecked, Value
from dsn_lite.claims.table import Context, Findings
from dsn_lite.datasets.catalogue import public_dataset
from dsn_lite.datasets.dod_scorings import DodScorings
from dsn_lite.models.sizes import trainable_parameters
from dsn_lite.papers.simplesleepnet import recipe
from dsn_lite.papers.simplesleepnet.scoring import METRICS, Panel, Scores, mean_and_deviation

# Each row's folder among a cohort's predictions, in lower case, as the letter case varies.
FULL = "base_models/simplenet"
_BENCHMARK = {
    "SimpleSleepNet": FULL,
    "DeepSleepNet": "base_models/deepsleepnet",
    "SeqSleepNet": "base_models/seqsleepnet",
    "Mixed NN": "base_models/mixedneuralnetwork",
    "Chambon et al.": "base_models/chambon_et_al",
    "Tsinalis et al.": "base_models/tsinalis_et_al",
}
_ABLATIONS = {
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
_OTHER_CONTEXT = (
    "The released settings give this model 21 epochs of context where the paper says {}, "
    "so the released predictions are probably from another run."
)
_CAUSES = {"Chambon et al.": _OTHER_CONTEXT.format(9), "Tsinalis et al.": _OTHER_CONTEXT.format(5)}
_USUAL_CAUSE = "Probably a slip in copying the number, or a run other than the released one."
_GARBLED = " This table is garbled in our extracted copy of the paper, which may also be the cause."
_SIZE_CAUSES = {"Chambon et al.": "The printed size fits 21 epochs of context, as released; we follow the paper's 9."}


@dataclass(frozen=True)
class Cohort:
    name: str
    files: DodScorings
    panel: Panel

    def score(self, folder: str) -> dict[str, Scores]:
        """For each folder of predictions below `folder`, by its path in lower case."""
        groups: dict[str, list] = {}
        for name, stages in self.files.predictions(folder).items():
            group, _, night = name.rpartition("/")
            groups.setdefault(group.lower(), []).append((night, stages))
        return {group: self.panel.score(predictions) for group, predictions in groups.items()}

    @cache  # noqa: B019 - a run has two cohorts
    def experiment(self, name: str) -> dict[str, Scores]:
        return self.score(f"{self.files.cohort}/{name}")


def cohorts(context: Context) -> list[Cohort]:
    both = context.read(DodScorings.both)
    return [Cohort(name, files, Panel(files.scorings)) for name, files in zip(("DOD-H", "DOD-O"), both, strict=True)]


def scorer_rows(panel: Panel) -> dict[str, Scores]:
    order = np.argsort(panel.scorers[:, :, METRICS.index("F1")].mean(axis=1))
    return {
        "Scorer (best)": panel.scorers[order[-1]],
        "Scorers (avg.)": np.concatenate(panel.scorers),
        "Scorer (worst)": panel.scorers[order[0]],
    }


def check_table2(context: Context) -> Findings:
    """On DOD-O's 12 channels, as the text says; the caption says DOD-H."""
    findings: dict[Cell, Value | Unchecked] = {}
    for row, preset in (recipe.BENCHMARK | recipe.SIZES).items():
        count = trainable_parameters(
            replace(preset.model, channels=preset.model.channels or public_dataset("dod-o").montage)
        )
        cause = _SIZE_CAUSES.get(
            row, "The paper reports the best of several settings, and does not say which that was."
        )
        findings[row, "Parameters"] = Value(
            count, Evidence.ARTIFACTS, note="Our network, on DOD-O's channels.", cause=cause
        )
        findings[row, "Seconds a pass"] = Unchecked(
            "A time on the authors' Titan X, in their code; only they can check it."
        )
    return findings


def check_table3(context: Context) -> Findings:
    return _models(context, _BENCHMARK) | _scorers(context)


def check_table4(context: Context) -> Findings:
    return _models(context, _ABLATIONS, _GARBLED)


def check_table5(context: Context) -> Findings:
    return _models(context, _SIZES)


def check_table6(context: Context) -> Findings:
    return _models(context, {"All channels": FULL, "F4-O2": "single_channel/f4_o2"}) | _scorers(context)


def check_table7(context: Context) -> Findings:
    findings = _models(context, {"from scratch": FULL})
    cause = "The released predictions of these 20 runs are probably not those behind the table."
    for source, target in (both := context.once(cohorts), both[::-1]):
        runs = target.score(f"transfer_learning/{source.files.cohort}_to_{target.files.cohort}")
        findings |= _row(f"{target.name} from {source.name}", np.concatenate(list(runs.values())), "predictions", cause)
    return findings


def learning_curve(cohort: Cohort) -> dict[int, list[float]]:
    """Each run's mean F1, by the number of training nights."""
    curve: dict[int, list[float]] = {}
    for run, scores in cohort.experiment("learning_curve").items():
        curve.setdefault(int(run.partition("/")[0]), []).append(scores[:, 0].mean())
    return curve


def check_figure3(context: Context) -> Findings:
    findings = {}
    for cohort in context.once(cohorts):
        enough = [
            size for size, f1 in learning_curve(cohort).items() if np.mean(f1) >= cohort.panel.scorers[:, :, 0].mean()
        ]
        value = Value(
            min(enough, default=np.nan), Evidence.ARTIFACTS, note="From the released predictions.", cause=_USUAL_CAUSE
        )
        findings[cohort.name, "Nights to reach the scorers' F1"] = value
    return findings


def check_figure4(context: Context) -> Findings:
    return _models(context, {"context 1": "temporal_context/tc_1"})


def _models(context: Context, folders: Mapping[str, str], doubt: str = "") -> dict[Cell, Value]:
    findings: dict[Cell, Value] = {}
    for cohort in context.once(cohorts):
        for row, folder in folders.items():
            experiment, _, model = folder.partition("/")
            findings |= _row(
                f"{cohort.name} {row}",
                cohort.experiment(experiment)[model],
                "predictions",
                _CAUSES.get(row, _USUAL_CAUSE) + doubt,
            )
    return findings


def _scorers(context: Context) -> dict[Cell, Value]:
    findings: dict[Cell, Value] = {}
    for cohort in context.once(cohorts):
        for name, scores in scorer_rows(cohort.panel).items():
            findings |= _row(f"{cohort.name} {name}", scores, "scorings", "Probably a slip in copying the number.")
    return findings


def _row(name: str, scores: Scores, source: str, cause: str) -> dict[Cell, Value]:
    note = f"From the released {source}."
    return {
        (name, column): Value(number, Evidence.ARTIFACTS, note=note, cause=cause)
        for column, number in mean_and_deviation(scores).items()
    }
