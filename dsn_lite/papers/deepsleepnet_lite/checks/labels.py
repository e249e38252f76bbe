"""What follows from Sleep-EDF's own hypnograms, and from the built network."""

import re
from pathlib import PurePosixPath

import numpy as np
from numpy.typing import NDArray

from dsn_lite.claims.ledger import Cell, Evidence, Unchecked, Value
from dsn_lite.claims.table import Context, Findings
from dsn_lite.datasets.manifest import artifacts, describe_missing, obtain_available
from dsn_lite.datasets.public import sleep_edf
from dsn_lite.errors import MissingDataError
from dsn_lite.models.sizes import trainable_parameters
from dsn_lite.papers.deepsleepnet_lite.columns import BEST, QUERIED_SHARE, SMALL, VARIANTS
from dsn_lite.papers.deepsleepnet_lite.recipe import SMOOTHINGS
from dsn_lite.psg.hypnogram import STAGES, UNSCORED, W
from dsn_lite.training.targets import conditional_matrix

_DATASETS = {dataset.name: dataset for dataset in sleep_edf.DATASETS}
_IN_BED_CAUSE = (
    "The set records no lights-on time. Ours is 30 epochs after the last sleep, and no such rule gives the "
    "printed counts, which also lack some sleep: the paper's times probably come from elsewhere."
)
_MATRIX_CAUSE = (
    "Neither the in-bed nor the untrimmed nights give it either. The rare contexts fit smaller counts, so "
    "it was probably counted over part of the set, such as a training fold."
)


def hypnograms(context: Context) -> dict[str, list[NDArray[np.int8]] | str]:
    """For each variant its nights' scored epochs, or what is missing."""
    wanted = [artifact for path, artifact in artifacts().items() if re.match(r"sleep-edfx/(.*/)?SC", path)]
    found, missing, cause = obtain_available(wanted, context.data)
    variants: dict[str, list[NDArray[np.int8]] | str] = {}
    for variant, name in VARIANTS.items():
        paths = _scorings(name)
        needed = [*paths, "sleep-edfx/SC-subjects.xls"] if _DATASETS[name].trim == "in-bed" else paths
        if lacking := [artifact for artifact in missing if artifact.path in needed]:
            variants[variant] = describe_missing(lacking, context.data, cause)
        else:
            variants[variant] = [
                stages[stages != UNSCORED] for stages in (_DATASETS[name].trimmed(found[path]).stages for path in paths)
            ]
    return variants


def check_table1(context: Context) -> Findings:
    matrix = conditional_matrix(_nights(context, SMALL))[W]
    note = "From the 39 hypnograms, trimmed to ±30 min."
    return {
        (stage, f"Next {after}"): Value(matrix[row, column], Evidence.ARTIFACTS, note=note, cause=_MATRIX_CAUSE)
        for row, stage in enumerate(STAGES)
        for column, after in enumerate(STAGES)
    }


def check_table2(context: Context) -> Findings:
    _nights(context, SMALL)
    findings: dict[Cell, Value | Unchecked] = {}
    columns = [*STAGES, "Total", *(f"{stage} %" for stage in STAGES)]
    for variant, nights in context.once(hypnograms).items():
        if isinstance(nights, str):
            findings |= {(variant, column): Unchecked(f"The row needs every hypnogram. {nights}") for column in columns}
            continue
        counts = np.bincount(np.concatenate(nights), minlength=len(STAGES))
        cause = _IN_BED_CAUSE if "in bed" in variant else "Probably another trim or another rounding."
        for column, number in zip(columns, [*counts, counts.sum(), *(100 * counts / counts.sum())], strict=True):
            findings[variant, column] = Value(
                number, Evidence.ARTIFACTS, note=f"From the {len(nights)} hypnograms.", cause=cause
            )
    return findings


def subject_count(variant: str) -> int:
    """From the names in the set's list of files."""
    return len({PurePosixPath(path).name[:5] for path in _scorings(VARIANTS[variant])})


def parameter_counts() -> dict[Cell, Value]:
    count = trainable_parameters(SMOOTHINGS[BEST].model)
    return {
        (variant, "Parameters"): Value(count, Evidence.ARTIFACTS, note="Trainable, in our network.")
        for variant in VARIANTS
    }


def check_figure4(context: Context) -> Findings:
    queried = QUERIED_SHARE * np.mean([len(night) for night in _nights(context, SMALL)])
    return {("5% of a night", "Epochs"): Value(queried, Evidence.ARTIFACTS, note="From the 39 hypnograms.")}


def _nights(context: Context, variant: str) -> list[NDArray[np.int8]]:
    nights = context.once(hypnograms)[variant]
    if isinstance(nights, str):
        raise MissingDataError(nights)
    return nights


def _scorings(name: str) -> list[str]:
    return [path for path in artifacts() if re.search(rf"/{_DATASETS[name].records}..-Hypnogram", path)]
