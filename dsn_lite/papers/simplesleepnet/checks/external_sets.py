"""Table VIII, from the predictions and labels in the authors' final archive."""

import numpy as np

from dsn_lite.claims.ledger import Evidence, Value
from dsn_lite.claims.table import Context, Values
from dsn_lite.datasets.dod_scorings import FINAL_ARCHIVE, final_archive, read_hypnograms
from dsn_lite.datasets.downloads.manifest import artifacts
from dsn_lite.metrics.agreement import agreement
from dsn_lite.papers.simplesleepnet.checks.causes import MISCOPIED

_SETS = {"MASS": "mass/base_models", "S-EDF-20": "sleep_edf/sc-20", "S-EDF-Extended": "sleep_edf/extended"}
_MODELS = {
    "SimpleSleepNet": "simple_sleep_net",
    "DeepSleepNet": "deep_sleep_net",
    "SeqSleepNet": "seq_sleep_net",
    "Mixed NN": "mixed_neural_network",
    "Chambon et al.": "chambon_et_al",
    "Tsinalis et al.": "tsinalis_et_al",
}


def check_table8(context: Context) -> Values:
    """The archive has no predictions for three cells."""
    archive, values = context.read(final_archive), {}
    for column, experiment in _SETS.items():
        labels = read_hypnograms(archive, f"consensus/{experiment.partition('/')[0]}")
        for row, model in _MODELS.items():
            folder = f"results/{experiment}/{model}"
            if f"{folder}/" not in artifacts()[FINAL_ARCHIVE].members:
                continue
            predictions = read_hypnograms(archive, folder)
            reference = np.concatenate([labels[night] for night in predictions])
            f1 = 100 * agreement(reference, np.concatenate(list(predictions.values()))).macro_f1
            note = f"From the final predictions, over all epochs of {len(predictions)} nights."
            values[row, column] = Value(f1, Evidence.ARTIFACTS, note=note, cause=MISCOPIED)
    return values
