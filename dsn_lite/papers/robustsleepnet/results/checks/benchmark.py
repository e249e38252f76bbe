"""Table II: the authors' result files, and their earlier paper's predictions for two other models on DOD."""

from statistics import fmean

import numpy as np

from dsn_lite.claims.ledger import Cell, Evidence, Unchecked, Value
from dsn_lite.claims.table import Context, Values
from dsn_lite.datasets.dod_scorings import DodScorings
from dsn_lite.errors import MissingDataError
from dsn_lite.methods.scorers import consensus
from dsn_lite.metrics.agreement import agreement
from dsn_lite.papers.robustsleepnet.results.checks.result_files import MISCOPIED, check_benchmark

_NOTE = "From the predictions released with Guillot et al. 2020, over all epochs."
# We rebuild the consensus. Counting the three epochs that it leaves unscored would move F1 by this much.
_SLACK = 0.01


def check_table2(context: Context) -> Values:
    values = check_benchmark(context)
    try:
        return values | _other_models(context)
    except MissingDataError as error:
        rows = [f"{title} {model}" for title in ("DOD-H", "DOD-O") for model in ("SimpleSleepNet", "DeepSleepNet")]
        return {**values, **{(row, column): Unchecked(str(error)) for row in rows for column in ("LFS", "DT")}}


def _other_models(context: Context) -> dict[Cell, Value]:
    healthy, obstructive = context.read(DodScorings.both)
    values = {}
    for title, target, source in (("DOD-H", healthy, obstructive), ("DOD-O", obstructive, healthy)):
        references = {
            night: consensus(stages, best=len(stages) - 1).stages for night, stages in target.scorings.items()
        }
        folders = {
            (f"{title} SimpleSleepNet", "LFS"): f"{target.cohort}/base_models/SimpleNet",
            (f"{title} DeepSleepNet", "LFS"): f"{target.cohort}/base_models/DeepSleepNet",
            (f"{title} SimpleSleepNet", "DT"): f"transfer_learning/{source.cohort}_to_{target.cohort}",
        }
        for cell, folder in folders.items():
            runs: dict[str, list[np.ndarray]] = {}
            for name, stages in target.predictions(folder).items():
                run, _, night = name.rpartition("/")
                runs.setdefault(run, []).append(np.stack([references[night], stages]))
            f1 = fmean(100 * agreement(*np.hstack(nights)).macro_f1 for nights in runs.values())
            values[cell] = Value(f1, Evidence.ARTIFACTS, _SLACK, _NOTE, MISCOPIED)
    return values
