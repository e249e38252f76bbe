"""The tables from the five scorers' hypnograms and the predictions that the authors released."""

from dataclasses import dataclass

import numpy as np

from dsn_lite.claims.ledger import Cell, Evidence, Value
from dsn_lite.claims.table import Context, Findings
from dsn_lite.datasets.dod_scorings import DodScorings
from dsn_lite.papers.simplesleepnet.scoring import METRICS, Panel, Scores, mean_and_deviation

# The paper's name for each model, and its folder among the predictions, whose letter case varies.
BENCHMARK = {
    "SimpleSleepNet": "simplenet",
    "DeepSleepNet": "deepsleepnet",
    "SeqSleepNet": "seqsleepnet",
    "Mixed NN": "mixedneuralnetwork",
    "Chambon et al.": "chambon_et_al",
    "Tsinalis et al.": "tsinalis_et_al",
}
_OTHER_CONTEXT = (
    "The released settings give this model 21 epochs of context where the paper says {}, "
    "so the released predictions are probably from another run."
)
_CAUSES = {"Chambon et al.": _OTHER_CONTEXT.format(9), "Tsinalis et al.": _OTHER_CONTEXT.format(5)}
_USUAL_CAUSE = "Probably a slip in copying the number, or a run other than the released one."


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


def cohorts(context: Context) -> list[Cohort]:
    both = DodScorings.both(context.data)
    return [Cohort(name, files, Panel(files.scorings)) for name, files in zip(("DOD-H", "DOD-O"), both, strict=True)]


def scorer_rows(panel: Panel) -> dict[str, Scores]:
    order = np.argsort(panel.scorers[:, :, METRICS.index("F1")].mean(axis=1))
    return {
        "Scorer (best)": panel.scorers[order[-1]],
        "Scorers (avg.)": np.concatenate(panel.scorers),
        "Scorer (worst)": panel.scorers[order[0]],
    }


def check_table3(context: Context) -> Findings:
    findings: dict[Cell, Value] = {}
    for cohort in context.once(cohorts):
        models = cohort.score(f"{cohort.files.cohort}/base_models")
        for model, folder in BENCHMARK.items():
            findings |= _row(f"{cohort.name} {model}", models[folder], "predictions", _CAUSES.get(model, _USUAL_CAUSE))
        for name, scores in scorer_rows(cohort.panel).items():
            findings |= _row(f"{cohort.name} {name}", scores, "scorings", "Probably a slip in copying the number.")
    return findings


def _row(name: str, scores: Scores, source: str, cause: str) -> dict[Cell, Value]:
    note = f"From the released {source}."
    return {
        (name, column): Value(number, Evidence.ARTIFACTS, note=note, cause=cause)
        for column, number in mean_and_deviation(scores).items()
    }
