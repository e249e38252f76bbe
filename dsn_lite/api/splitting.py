"""How `train` and `ablate` split the nights by subject: once, in a number of folds, or in the user's own folds."""

import math
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path

from dsn_lite._util.outputs import check_replaceable
from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.own_folds import GivenFolds, OwnFolds
from dsn_lite.datasets.splits import Split, by_subject, cross_validation, holdout
from dsn_lite.errors import InputError, warn
from dsn_lite.training.cross_validation import fold_folder, is_earlier_report, report_paths
from dsn_lite.training.resume import has_work
from dsn_lite.training.run import Run, has_record
from dsn_lite.training.subjects import has_unknown_subject, report_subjects, with_subjects_as_begun

Folds = int | GivenFolds

HELD_OUT = 0.2  # of the subjects for testing, and of the rest for validation


def split_once(nights: Sequence[Night], out: Path, test: float | None, seed: int) -> Split:
    """Hold out subjects for validation and testing. If `out` already holds a run, its subjects are kept."""
    if has_record(Run(fold_folder(out, 1))):
        raise InputError(f"{out} holds a cross-validation. Give its --folds, or choose another --out folder.")
    as_begun = with_subjects_as_begun(nights, out)
    subjects = len(by_subject(as_begun, seed))
    if subjects == 1 and not test:
        warn(
            "With one subject nothing is left to validate on: training cannot stop early, so choose --passes with care."
        )
        split = Split(tuple(as_begun), ())
    else:
        test = HELD_OUT * (subjects >= 3) if test is None else test
        split = holdout(as_begun, validation=HELD_OUT, test=test, seed=seed)
    report_subjects(nights, [split], out)
    return split


def split_in_folds(nights: Sequence[Night], out: Path, folds: Folds, seed: int) -> list[Split]:
    """Return each fold's split. If `out` already holds folds, their subjects are kept."""
    check_folder_for_folds(out)
    if isinstance(folds, Integral):
        splits = _drawn_folds(with_subjects_as_begun(nights, out), int(folds), seed)
    else:
        own = OwnFolds.of(folds)  # type: ignore[arg-type]
        nights = own.with_subjects(nights, filter(has_unknown_subject, nights))
        splits = own.splits(with_subjects_as_begun(nights, out), HELD_OUT, seed)
    if not all(split.validation for split in splits):
        warn("A fold leaves one subject, and none to validate on: training cannot stop early, so choose --passes well.")
    report_subjects(nights, splits, out)
    return splits


def check_folder_for_folds(out: Path) -> None:
    if has_work(Run(out)):
        raise InputError(f"{out} holds a single run. Leave out --folds, or choose another --out folder.")
    check_replaceable(report_paths(out), is_earlier_report)


def _drawn_folds(nights: list[Night], count: int, seed: int) -> list[Split]:
    subjects = len(by_subject(nights, seed))
    if not 2 <= count <= subjects:
        raise InputError(f"--folds cannot be {count}. Give 2 or more, and at most the number of subjects, {subjects}.")
    fewest_left = subjects - math.ceil(subjects / count)
    return cross_validation(nights, count, validation=HELD_OUT if fewest_left >= 2 else 0, seed=seed)
