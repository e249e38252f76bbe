"""Did the paper split by epoch? Validation and test kappa agree closely if both are drawn from the same nights."""

from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from dsn_lite.claims.conclusions import Judgement, Standing
from dsn_lite.claims.ledger import Evidence
from dsn_lite.claims.table import Context
from dsn_lite.datasets.dod_scorings import final_archive, read_hypnograms
from dsn_lite.errors import MissingDataError
from dsn_lite.metrics.agreement import Agreement, agreement
from dsn_lite.papers.alvarez_estevez.results import PUBLISHED

_DRAWS, _VALIDATION, _TEST = 500, 0.16, 0.2
_SUBJECT = slice(5)  # of a name such as ST7011J0-PSG


def judge_split(context: Context) -> Judgement:
    """Always inconclusive: the paper does not say how it split, and an inference must not fail it."""
    table1 = PUBLISHED.numbers("table1")
    gaps = {row: abs(kappa - table1[row, "TS"]) for (row, column), kappa in table1.items() if column == "VAL"}
    note = (
        "The paper does not say how it split. We infer that it split by epoch, as its group's later code does, "
        "so that the same people are in training and test,"
        " and part of the drop to external data is a drop to new people. "
        f"Over Table 1's {len(gaps)} rows, validation and test kappa differ by {fmean(gaps.values()):.3f} on average "
        f"and by {max(gaps.values()):.2f} at most."
    )
    try:
        by_subject, by_epoch = expected_gaps(context)
    except MissingDataError:
        return Judgement(Standing.INCONCLUSIVE, Evidence.ARITHMETIC, note)
    telemetry = fmean(gap for row, gap in gaps.items() if row.startswith("Telemetry"))
    scale = (
        f"On Telemetry it is {telemetry:.3f}. For scale, another network's released predictions of that set give "
        f"{by_subject:.3f} if split by subject, and {by_epoch:.3f} if by epoch."
    )
    return Judgement(Standing.INCONCLUSIVE, Evidence.ARITHMETIC, f"{note} {scale}")


def expected_gaps(context: Context) -> tuple[float, float]:
    """The mean gap over random splits by subject and by epoch, for Guillot et al. 2020's DeepSleepNet on Telemetry."""
    archive = context.read(final_archive)
    labels = read_hypnograms(archive, "consensus/sleep_edf")
    subjects: dict[str, NDArray[np.float64]] = {}
    for night, stages in read_hypnograms(archive, "results/sleep_edf/extended/deep_sleep_net").items():
        if night.startswith("ST"):
            subjects[night[_SUBJECT]] = subjects.get(night[_SUBJECT], 0) + agreement(labels[night], stages).confusion
    confusions, random = np.array(list(subjects.values()), dtype=np.int64), np.random.default_rng(0)
    by_subject = fmean(_gap(*_split_by_subject(confusions, random)) for _ in range(_DRAWS))
    return by_subject, fmean(_gap(*_split_by_epoch(confusions.sum(axis=0), random)) for _ in range(_DRAWS))


def _split_by_subject(confusions: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    validating, testing = (round(share * len(confusions)) for share in (_VALIDATION, _TEST))
    drawn = random.permutation(confusions)
    return drawn[:validating].sum(axis=0), drawn[validating : validating + testing].sum(axis=0)


def _split_by_epoch(confusion: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    parts = random.multinomial(confusion, [_VALIDATION, _TEST, 1 - _VALIDATION - _TEST])
    return parts[..., 0], parts[..., 1]


def _gap(validation: np.ndarray, test: np.ndarray) -> float:
    first, second = (Agreement(counts, np.zeros(len(counts))).kappa for counts in (validation, test))
    return abs(first - second)
