"""Which epochs of a night the rows of an array are. Its own true labels prove it; else only an exact length counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsn_lite.cohorts.predicted import Predicted
from dsn_lite.errors import InputError, warn
from dsn_lite.metrics.agreement import agreement
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED, Stages

EpochIndices = NDArray[np.intp]

BY_LABELS = "a part of the night, found by its own labels"
BY_TIMES = "the paper's cut, found by its own times"
_SHIFTS = (-3, -2, -1, 1, 2, 3)
# Shifting a sound prediction by one epoch costs it 3 points of accuracy or more, and gains it none.
_SUSPECT_GAIN = 0.02
_FEWEST_EPOCHS = 200  # for such a gain to mean anything
_RENUMBERING_GAIN = 0.1


@dataclass(frozen=True, eq=False)
class Convention:
    """A usual choice of a night's epochs. With `fewest`, an array may end that early, since the rest is unscored."""

    name: str
    epochs: EpochIndices
    fewest: int | None = None

    def fits(self, length: int) -> bool:
        return (self.fewest or len(self.epochs)) <= length <= len(self.epochs)

    def __str__(self) -> str:
        is_range = self.fewest is not None and self.fewest < len(self.epochs)
        return f"{f'{self.fewest} to ' if is_range else ''}{len(self.epochs)} for {self.name}"


class Placed(NamedTuple):
    """A prediction on all the epochs of its night, and the name of the convention that it follows."""

    predicted: Predicted
    convention: str


def whole_recording(stages: Stages) -> Convention:
    """A scoring may run on unscored beyond its recording's end, as Sleep-EDF's do."""
    return Convention("the whole recording", np.arange(len(stages)), int(_scored(stages).max(initial=0)) + 1)


def scored_only(stages: Stages, name: str = "the scored epochs only") -> Convention:
    return Convention(name, _scored(stages))


def first_to_last(stages: Stages, name: str = "the first scored epoch to the last") -> Convention:
    scored = _scored(stages)
    return Convention(name, np.arange(scored[0], scored[-1] + 1) if len(scored) else scored)


def place(title: str, predicted: Predicted, scorings: Stages, conventions: Sequence[Convention]) -> Placed:
    """Put the rows on their epochs, or refuse. `scorings` are the night's true stages, as (scorers, epochs)."""
    length = len(predicted.stages)
    fitting = [convention for convention in conventions if convention.fits(length)]
    candidates = {convention.name: convention.epochs[:length] for convention in fitting}
    if predicted.labels is not None and (predicted.labels != UNSCORED).any():
        name, epochs = _by_labels(title, predicted.labels, scorings, candidates)
    elif len({epochs.tobytes() for epochs in candidates.values()}) == 1:
        name, epochs = next(iter(candidates.items()))
    else:
        fault = f"fits both {' and '.join(candidates)}" if candidates else "fits no known convention"
        raise InputError(
            f"{title} has {length} epochs, which {fault}. The lengths that fit are {_listed(conventions)}. "
            "Give one of these, or store the true labels beside the prediction, as y_true in a .npz file."
        )
    return Placed(spread(predicted, epochs, scorings.shape[1]), name)


def spread(predicted: Predicted, epochs: EpochIndices, count: int) -> Predicted:
    """Lay the rows on those epochs of a night of `count`, and leave the others without a stage."""
    stages = np.full(count, UNSCORED, np.int8)
    stages[epochs] = predicted.stages
    if predicted.probabilities is None:
        return Predicted(stages)
    probabilities = np.full((count, len(STAGES)), np.nan)
    probabilities[epochs] = predicted.probabilities
    return Predicted(stages, probabilities)


def warn_if_shifted(title: str, stages: Stages, reference: NDArray[np.integer]) -> None:
    """A length can fit by chance."""

    def accuracy(shift: int) -> float:
        moved = np.roll(stages, shift)
        both = (moved != UNSCORED) & (reference != UNSCORED)
        return float(np.mean(moved[both] == reference[both])) if both.sum() >= _FEWEST_EPOCHS else np.nan

    best = max(_SHIFTS, key=accuracy)
    if accuracy(best) > max(accuracy(0) + _SUSPECT_GAIN, 0.5):
        warn(
            f"{title} may be misaligned: {abs(best)} epoch(s) {'later' if best > 0 else 'earlier'}, its accuracy would "
            f"be {accuracy(best):.2f} and not {accuracy(0):.2f}."
        )


def warn_if_renumbered(title: str, stages: Stages, reference: NDArray[np.integer]) -> None:
    """Bare numbers do not say which stage each is."""
    from scipy.optimize import linear_sum_assignment

    confusion = agreement(reference, stages).confusion
    numbers, meant = linear_sum_assignment(confusion.T, maximize=True)
    if confusion[meant, numbers].sum() - confusion.trace() > _RENUMBERING_GAIN * confusion.sum():
        warn(
            f"{title} agrees far better if its stages are in the order {', '.join(STAGES[stage] for stage in meant)}. "
            f"They are read as {', '.join(STAGES)}; check the order."
        )


def _by_labels(
    title: str, labels: Stages, scorings: Stages, candidates: dict[str, EpochIndices]
) -> tuple[str, EpochIndices]:
    impossible = ~_possible_labels(scorings)
    for name, epochs in candidates.items():
        if not impossible[epochs, labels].any():
            return name, epochs
    mismatches: dict[bytes, int] = {}
    for among in (np.arange(scorings.shape[1]), np.flatnonzero((scorings != UNSCORED).any(axis=0))):
        if len(among) >= len(labels):
            by_stage = (impossible[among, stage].astype(np.float64) for stage in range(len(STAGES)))
            counts = sum(np.correlate(wrong, labels == stage) for stage, wrong in enumerate(by_stage))
            for start in np.flatnonzero(counts == np.min(counts))[:2]:
                mismatches[among[start : start + len(labels)].tobytes()] = int(np.min(counts))
    matches = [np.frombuffer(epochs, np.intp) for epochs, count in mismatches.items() if not count]
    if len(matches) == 1:
        return BY_LABELS, matches[0]
    if matches:
        raise InputError(f"{title}: its {len(labels)} labels fit the night in several places. Give the whole night.")
    fault = f"at best, {min(mismatches.values())} differ" if mismatches else f"the night has only {scorings.shape[1]}"
    raise InputError(
        f"{title}: its {len(labels)} true labels are not this night's ({fault}). Check the night's name, and that "
        f"0 to 4 stand for {', '.join(STAGES)}."
    )


def _possible_labels(scorings: Stages) -> NDArray[np.bool_]:
    """For each epoch, the stages that a consensus of most of its scorers can have. The last column is "unscored"."""
    votes = np.eye(len(STAGES) + 1, dtype=np.int64)[scorings].sum(axis=0)
    possible = votes >= np.where(votes.max(axis=1, keepdims=True) > 2, 2, 1)
    possible[:, UNSCORED] = True  # Leaving an epoch out contradicts nothing.
    return possible


def _listed(conventions: Sequence[Convention]) -> str:
    distinct = {convention.epochs.tobytes(): convention for convention in reversed(conventions)}
    return "; ".join(str(convention) for convention in conventions if convention in distinct.values())


def _scored(stages: Stages) -> EpochIndices:
    return np.flatnonzero(stages != UNSCORED)
