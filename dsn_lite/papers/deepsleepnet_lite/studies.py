"""Subject-wise cross-validation with Monte Carlo dropout: section VI-A."""

from collections.abc import Callable, Iterable

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.splits import Split
from dsn_lite.experiments.studies import DatasetSpec, Jobs, StudyPlanner
from dsn_lite.papers.deepsleepnet_lite.archives.prepared import OUR_CUT, authors_cut, authors_folds
from dsn_lite.papers.deepsleepnet_lite.columns import BEST, LARGE, SAMPLES, SMALL, VARIANTS
from dsn_lite.papers.deepsleepnet_lite.folds import xsleepnet_folds
from dsn_lite.papers.deepsleepnet_lite.recipe import SMOOTHINGS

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


def _folds(planner: StudyPlanner, variant: str, nights: list[Night]) -> dict[int, Split]:
    data, year = planner.context.data, variant[:4]

    def authors() -> list[Split]:
        return authors_folds(nights, variant, data) or xsleepnet_folds(nights, year, data)

    return planner.numbered(planner.folds(nights, *_PROTOCOLS[year], authors=authors))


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
