"""Subject-wise cross-validation with Monte Carlo dropout: section VI-A."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import scipy

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.downloads.manifest import obtain
from dsn_lite.datasets.splits import Split, given_folds
from dsn_lite.experiments.studies import DatasetSpec, Jobs, StudyPlanner
from dsn_lite.papers.deepsleepnet_lite.recipe import SMOOTHINGS
from dsn_lite.papers.deepsleepnet_lite.results.columns import BEST, LARGE, SAMPLES, SMALL, VARIANTS
from dsn_lite.papers.deepsleepnet_lite.results.prepared_nights import OUR_CUT, authors_cut, authors_folds, subjects_of

# Folds, and the share of the other subjects that validates: 4 of 19, and 7 of 70.
_PROTOCOLS = {"2013": (20, 4 / 19), "2018": (10, 7 / 70)}


def cross_validated(variants: Iterable[str], smoothings: Iterable[str] = (BEST,)) -> Callable[[StudyPlanner], Jobs]:
    def study(planner: StudyPlanner) -> Jobs:
        names = planner.choose(smoothings, optional=["conditional-all"] if "conditional" in smoothings else [])
        sets = planner.present({variant: DatasetSpec((VARIANTS[variant],), "d") for variant in variants})
        splits = {
            variant: _folds(planner, variant, _in_their_cut(planner, variant, nights))
            for variant, nights in sets.items()
        }
        return {
            (variant, name, fold): planner.job(
                f"{name} on {VARIANTS[variant]}, fold {fold}", SMOOTHINGS[name], split, samples=SAMPLES
            )
            for variant, folds in splits.items()
            for name in names
            for fold, split in folds.items()
        }

    return study


def papers_folds(nights: Sequence[Night], variant: str, data: Path) -> list[Split]:
    return authors_folds(nights, variant, data) or xsleepnet_folds(nights, variant[:4], data)


def _folds(planner: StudyPlanner, variant: str, nights: list[Night]) -> dict[int, Split]:
    authors = partial(papers_folds, nights, variant, planner.context.data)
    return planner.numbered(planner.folds(nights, *_PROTOCOLS[variant[:4]], authors=authors))


def _in_their_cut(planner: StudyPlanner, variant: str, nights: list[Night]) -> list[Night]:
    """No cut that we can name gives the paper's in-bed epochs. A pack says itself which cut its runs had."""
    if "in bed" not in variant or planner.context.packs:
        return nights
    if planner.reads_authors_files and (cut := authors_cut(nights, variant, planner.context.data)):
        planner.members[VARIANTS[variant]] = cut
        return cut
    planner.departures[VARIANTS[variant]] = OUR_CUT
    return nights


SMOOTHINGS_COMPARED = cross_validated([SMALL], ("base", "uniform", "conditional"))
SMALL_SET, LARGE_SET = cross_validated([SMALL]), cross_validated([LARGE])
BOTH_SETS, EVERY_VARIANT = cross_validated([SMALL, LARGE]), cross_validated(VARIANTS)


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
