"""The folds of XSleepNet (Phan et al. 2021), which section VI-A says that it uses."""

from collections.abc import Sequence
from pathlib import Path

import scipy

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.downloads.manifest import obtain
from dsn_lite.datasets.splits import Split, given_folds
from dsn_lite.papers.deepsleepnet_lite.archives.prepared import subjects_of


def xsleepnet_folds(nights: Sequence[Night], year: str, data: Path) -> list[Split]:
    """Its files name subjects by their rank, from 1."""
    subjects = subjects_of(year)
    [path] = obtain([f"xsleepnet/sleepedf-{len(subjects)}/data_split_eval.mat"], data)
    stored = scipy.io.loadmat(path)
    validation, test = (
        [[subjects[rank - 1] for rank in fold.ravel()] for fold in stored[part].ravel()]
        for part in ("eval_sub", "test_sub")
    )
    return given_folds(nights, zip(validation, test, strict=True))
