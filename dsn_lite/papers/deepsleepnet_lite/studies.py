"""Subject-wise cross-validation with Monte Carlo dropout: section VI-A."""

from collections.abc import Callable, Iterable

from dsn_lite.experiments.lab import Jobs, Lab, Wanted
from dsn_lite.papers.deepsleepnet_lite.columns import BEST, LARGE, SMALL, VARIANTS
from dsn_lite.papers.deepsleepnet_lite.recipe import SMOOTHINGS

SAMPLES = 30
# Folds, and the share of the other subjects that validates: 4 of 19, and 7 of 70.
_PROTOCOLS = {"2013": (20, 4 / 19), "2018": (10, 7 / 70)}


def cross_validated(variants: Iterable[str], smoothings: Iterable[str] = (BEST,)) -> Callable[[Lab], Jobs]:
    def study(lab: Lab) -> Jobs:
        names = lab.choose(smoothings, optional=["conditional-all"] if "conditional" in smoothings else [])
        sets = lab.present({variant: Wanted((VARIANTS[variant],), "d") for variant in variants})
        return {
            (variant, name, fold): lab.job(
                f"{name} on {VARIANTS[variant]}, fold {fold}", SMOOTHINGS[name], split, samples=SAMPLES
            )
            for variant, nights in sets.items()
            for name in names
            for fold, split in enumerate(lab.folds(nights, *_PROTOCOLS[variant[:4]]), 1)
        }

    return study


SMOOTHINGS_COMPARED = cross_validated([SMALL], ("base", "uniform", "conditional"))
SMALL_SET, LARGE_SET = cross_validated([SMALL]), cross_validated([LARGE])
BOTH_SETS, EVERY_VARIANT = cross_validated([SMALL, LARGE]), cross_validated(VARIANTS)
