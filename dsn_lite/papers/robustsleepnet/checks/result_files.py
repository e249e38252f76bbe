"""The macro F1 values in the authors' result files, in percent. They are the authors' own summaries."""

import csv
from collections.abc import Mapping
from statistics import fmean

import numpy as np

from dsn_lite.claims.ledger import Cell, Evidence, Value
from dsn_lite.claims.table import Context, Findings
from dsn_lite.datasets.dod_scorings import DodScorings
from dsn_lite.datasets.manifest import obtain
from dsn_lite.papers.robustsleepnet.corpus import SETS, authors_name
from dsn_lite.papers.robustsleepnet.transfer import transfer_table

_NOTE = "From the authors' own summary of their results, not from predictions."
_CAUSE = "Probably a slip in copying the number, or another run than the one in the file."
_LARGEST = "896"  # training nights; these three runs are Table II's direct transfer
_TITLES = {authors_name(title): title for title in SETS} | {"sleep edf": "Sleep-EDF", "sleep_edf_extended": "Sleep-EDF"}
MONTAGES = {"baseline": "All", "EEG-EOG": "EEG and EOG", "EEG": "EEG", "EOG": "EOG", "Single Channel": "One EEG"}
Runs = dict[Cell, list[float]]


def read(context: Context, name: str, *keys: str) -> Runs:
    """Each run's macro F1 by two columns, with the paper's names for the sets. Only that measure is parsed."""
    [path] = obtain([f"robustsleepnet/scripts/plots/{name}.csv"], context.data)
    runs: Runs = {}
    for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
        first, second = (_TITLES.get(row[key], row[key]) if key in row else key for key in keys)
        runs.setdefault((first, second), []).append(100 * float(row["f1_macro"]))
    return runs


def means(runs: Runs) -> dict[Cell, float]:
    return {cell: fmean(values) for cell, values in runs.items()}


def scratch(context: Context) -> dict[str, float]:
    return {title: f1 for (title, _), f1 in means(read(context, "fig_5/LfS_results", "dataset", "LFS")).items()}


def by_size(context: Context) -> Runs:
    return read(context, "fig_3/DT_results", "dataset", "training_set_size")


def by_montage(context: Context) -> dict[Cell, float]:
    """That file's MASS is SS3 alone."""
    found = means(read(context, "fig_4/results", "dataset", "channels")).items()
    named = {(title, MONTAGES.get(name.removeprefix("ablation_"), "")): f1 for (title, name), f1 in found}
    return {(title, montage): f1 for (title, montage), f1 in named.items() if title in SETS and montage}


def transfers(context: Context) -> dict[Cell, float]:
    return transfer_table(means(read(context, "fig_5/transfer_between_datasets", "source", "target")), scratch(context))


def check_table2(context: Context) -> Findings:
    numbers = {(title, "LFS"): f1 for title, f1 in scratch(context).items()} | means(
        read(context, "fig_6/FT_results", "dataset", "FT")
    )
    return _values(numbers | {(title, "DT"): f1 for title, f1 in _direct(context).items()})


def check_table4(context: Context) -> Findings:
    return _values({("Mean F1", "4 heads"): fmean(_direct(context).values())})


def check_table5(context: Context) -> Findings:
    """The file has the six sets that are not DOD; the caption says seven."""
    found, numbers = means(read(context, "scorers_variability/results", "source", "scorer")), {}
    for title, cohort in zip(("DOD-H", "DOD-O"), context.read(DodScorings.both), strict=True):
        numbers[title, "Consensus"] = found[title, "consensus"]
        numbers |= {
            (title, f"Rank {rank}"): found[title, f"scorer_{scorer + 1}"]
            for rank, scorer in enumerate(cohort.ranking, 1)
        }
    return _values(
        numbers,
        "The paper seems to rank the scorers otherwise; on DOD-O four of them are within 0.01 in soft agreement.",
    )


def check_table6(context: Context) -> Findings:
    cause = "The caption says that this is Table II's value, but it is not that either: probably a third run."
    found = by_montage(context)
    return _values({(title, "Consensus"): found[title, "All"] for title in ("DOD-O", "DOD-H")}, cause)


def check_figure3(context: Context) -> Findings:
    return _values(
        mean_by_size(by_size(context), scratch(context)), "The text gives it as an average; it may predate the file."
    )


def check_figure5(context: Context) -> Findings:
    return _values(
        transfers(context), "The numbers are from the preprint's first version, and the file may be from a later run."
    )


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


def _values(numbers: Mapping[Cell, float], cause: str = _CAUSE) -> Findings:
    return {cell: Value(number, Evidence.ARTIFACTS, note=_NOTE, cause=cause) for cell, number in numbers.items()}
