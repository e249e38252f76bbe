"""The macro F1 values in the authors' result files, in percent. They are the authors' own summaries."""

import csv
from collections.abc import Mapping
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from dsn_lite.claims.ledger import Cause, Cell, Evidence, Value
from dsn_lite.claims.table import Context, Values
from dsn_lite.datasets.dod_scorings import DodScorings
from dsn_lite.datasets.downloads.manifest import obtain
from dsn_lite.papers.robustsleepnet.results.corpus import SETS, authors_name

_NOTE = "From the authors' own summary of their results, not from predictions."
MISCOPIED = Cause(
    "not-the-result-files",
    "Single numbers are not those in the result files",
    "The neighbouring cells agree with the same files, so these look like slips in copying, or come from other runs.",
)
_RANKING = "Our ranking of the scorers is a guess: on DOD-O all but the best are within 0.01 in soft agreement."
OTHER_RUN = "The run behind this table is not among those released."
_BETWEEN_RUNS = 0.5  # points of F1: the paper averages three runs, which need not be those of the files
_LARGEST = "896"  # training nights; these three runs are Table II's direct transfer
_TITLES = {authors_name(title): title for title in SETS} | {"sleep edf": "Sleep-EDF", "sleep_edf_extended": "Sleep-EDF"}
_TITLES |= {"sleep_cassette_39": "SC 39", "sleep_cassette_153": "SC 153", "sleep_telemetry": "ST"}
MONTAGES = {"baseline": "All", "EEG-EOG": "EEG and EOG", "EEG": "EEG", "EOG": "EOG", "Single Channel": "One EEG"}
Runs = dict[Any, list[float]]


def read(context: Context, name: str, *keys: str, measure: str = "f1_macro") -> Runs:
    """Each run's measure by some columns, with the paper's names for the sets. No other is parsed."""
    [path] = obtain([f"robustsleepnet/scripts/plots/{name}.csv"], context.data)
    runs: Runs = {}
    for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
        place = tuple(_TITLES.get(row[key], row[key]) if key in row else key for key in keys)
        runs.setdefault(place, []).append(float(row[measure]) * (100 if measure == "f1_macro" else 1))
    return runs


def means(runs: Runs) -> dict[Cell, float]:
    return {cell: fmean(values) for cell, values in runs.items()}


def scratch(context: Context, measure: str = "f1_macro") -> dict[str, float]:
    runs = read(context, "fig_5/LfS_results", "dataset", "LFS", measure=measure)
    return {title: f1 for (title, _), f1 in means(runs).items()}


def by_size(context: Context, measure: str = "f1_macro") -> Runs:
    return read(context, "fig_3/DT_results", "dataset", "training_set_size", measure=measure)


def by_tuning_size(context: Context) -> Runs:
    return read(context, "fig_6/FT_learning_curve", "dataset", "n_records")


def by_montage(context: Context) -> dict[Cell, float]:
    """That file's MASS is SS3 alone."""
    mean_scores = means(read(context, "fig_4/results", "dataset", "channels")).items()
    named = {(title, MONTAGES.get(name.removeprefix("ablation_"), "")): f1 for (title, name), f1 in mean_scores}
    return {(title, montage): f1 for (title, montage), f1 in named.items() if title in SETS and montage}


def transfers(context: Context) -> dict[Cell, float]:
    return transfer_table(means(read(context, "fig_5/transfer_between_datasets", "source", "target")), scratch(context))


def released_runs(context: Context) -> dict[str, float]:
    """The authors' own scores of the released models, by Table II's columns. They are Figure 4's baseline."""
    mean_scores = means(read(context, "fig_4/results", "dataset", "channels")).items()
    return {"MASS SS3" if title == "MASS" else title: f1 for (title, name), f1 in mean_scores if name == "baseline"}


def benchmark(context: Context) -> dict[Cell, float]:
    numbers = {(title, "LFS"): f1 for title, f1 in scratch(context).items()}
    numbers |= means(read(context, "fig_6/FT_results", "dataset", "FT"))
    return numbers | {(title, "DT"): f1 for title, f1 in _direct(context).items()}


def consensus_gains(context: Context) -> dict[str, list[float]]:
    """For each source and each of its scorers: the F1 after training on the consensus, less that on this scorer."""
    by_scorer = read(context, "scorers_variability/results", "source", "scorer", "target")
    return gains_of_consensus({key: f1 for key, [f1] in by_scorer.items()})


def with_ranking_doubt(values: Mapping[Cell, Value]) -> dict[Cell, Value]:
    unsure = {("DOD-O", f"Rank {rank}") for rank in range(2, 6)}
    return {cell: replace(value, doubt=_RANKING) if cell in unsure else value for cell, value in values.items()}


def check_benchmark(context: Context) -> dict[Cell, Value]:
    return {cell: replace(own, other_run=_BETWEEN_RUNS) for cell, own in _values(benchmark(context)).items()}


def check_table4(context: Context) -> Values:
    return _values({("Mean F1", "4 heads"): fmean(_direct(context).values())})


def check_table5(context: Context) -> Values:
    """The file has the six sets that are not DOD; the caption says seven."""
    mean_scores, numbers = means(read(context, "scorers_variability/results", "source", "scorer")), {}
    for title, cohort in zip(("DOD-H", "DOD-O"), context.read(DodScorings.both), strict=True):
        numbers[title, "Consensus"] = mean_scores[title, "consensus"]
        numbers |= {
            (title, f"Rank {rank}"): mean_scores[title, f"scorer_{scorer + 1}"]
            for rank, scorer in enumerate(cohort.ranking, 1)
        }
    return with_ranking_doubt(_values(numbers))


def check_table6(context: Context) -> Values:
    released, doubt = (
        released_runs(context),
        f"{OTHER_RUN} The number here is the authors' score of the released model.",
    )
    return {(title, "Consensus"): replace(value(released[title]), doubt=doubt) for title in ("DOD-O", "DOD-H")}


def check_figure3(context: Context) -> Values:
    """The text does not name its measure. Macro F1 gives its number for 28 nights, and weighted F1 that for 14."""
    values, fewest = _values(mean_by_size(by_size(context), scratch(context))), ("14 nights", "% of LFS")
    weighted = mean_by_size(by_size(context, "f1"), scratch(context, "f1"))[fewest]
    doubt = f"That the text means macro F1 is our guess; the weighted F1 gives {weighted:.1f}."
    return values | {fewest: replace(values[fewest], doubt=doubt)}


def check_figure5(context: Context) -> Values:
    return _values(transfers(context))


def mean_by_size(runs: Runs, baseline: Mapping[str, float]) -> dict[Cell, float]:
    """As a percentage of learning from scratch, averaged over the target sets."""
    sizes = {size for _, size in runs}
    return {
        (f"{size} nights", "% of LFS"): float(
            np.mean([100 * fmean(f1) / baseline[title] for (title, own), f1 in runs.items() if own == size])
        )
        for size in sizes
    }


def _direct(context: Context) -> dict[str, float]:
    return {title: f1 for (title, size), f1 in means(by_size(context)).items() if size == _LARGEST}


def value(number: float, cause: Cause = MISCOPIED) -> Value:
    return Value(number, Evidence.ARTIFACTS, note=_NOTE, cause=cause, is_summary=True)


def _values(numbers: Mapping[Cell, float]) -> dict[Cell, Value]:
    return {cell: value(number) for cell, number in numbers.items()}


def transfer_table(transferred: Mapping[Cell, float], scratch: Mapping[str, float]) -> dict[Cell, float]:
    """From F1 by (source, target), and F1 from scratch by set, to Figure 5 in percent. The diagonal is left out."""
    relative = {
        (source, target): 100 * f1 / scratch[target] for (source, target), f1 in transferred.items() if scratch[target]
    }
    table = dict(relative)
    for source, target in relative:
        table[source, "Generalisation"] = fmean(value for cell, value in relative.items() if cell[0] == source)
        table["Easiness", target] = fmean(value for cell, value in relative.items() if cell[1] == target)
    return table


def gains_of_consensus(f1: Mapping[tuple[str, str, str], float]) -> dict[str, list[float]]:
    """From F1 by (source, whose labels, target) to the consensus less each scorer, averaged over the targets."""
    gains: dict[str, dict[str, list[float]]] = {}
    consensus = {
        (source, target): score for (source, labels, target), score in f1.items() if labels.lower() == "consensus"
    }
    for (source, labels, target), score in f1.items():
        if labels.lower() != "consensus" and (source, target) in consensus:
            gains.setdefault(source, {}).setdefault(labels, []).append(consensus[source, target] - score)
    return {source: [fmean(over_targets) for over_targets in scorers.values()] for source, scorers in gains.items()}
