"""Table VII, from the 20 released runs of each direction."""

from math import sqrt
from statistics import fmean

import numpy as np

from dsn_lite.claims.ledger import Cause, Evidence, Impact, Value
from dsn_lite.claims.table import Context, Values
from dsn_lite.papers.simplesleepnet.checks.predictions import FULL, cohorts, model_rows
from dsn_lite.papers.simplesleepnet.scoring import METRICS, Scores, mean_and_deviation

AVERAGED = Cause(
    "transfer-averaged-with-scorers",
    "Table VII averages the models with the human scorers",
    "The authors' script averaged the 20 runs together with the five human scorers and their pool. The models alone "
    "transfer worse than printed. A later version of the script leaves the scorers out.",
    Impact.CONCLUSION,
)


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
