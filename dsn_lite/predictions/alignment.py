"""Aligning a prediction's rows with the epochs of a night, by its own true labels, its times or its length."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from dsn_lite.errors import InputError, warn
from dsn_lite.metrics.agreement import agreement
from dsn_lite.predictions.checks import SHIFTS, SUSPECT_GAIN
from dsn_lite.predictions.predicted import NO_ROW, Predicted
from dsn_lite.predictions.times import in_rows_of
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, STAGES, UNSCORED, Stages

EpochIndices = NDArray[np.intp]
Candidates = dict[str, EpochIndices]  # each row's epoch, by the name of the convention

BY_LABELS = "a part of the night, found by its own labels"
BY_TIMES = "a part of the night, found by its own times"
_SHORTER_ROWS = (20, 15, 10, 6, 5, 4, 3, 2, 1)  # seconds
_LEAST_KAPPA = 0.3  # the agreement needed to accept that rows are shorter than an epoch
_LEAST_AGREEMENT = 0.6  # the least that is expected between two scorers of one night
_SLACK_EPOCHS = 2


@dataclass(frozen=True, eq=False)
class Convention:
    """A common choice of which epochs of a night to predict, such as only the scored ones.

    With `fewest`, a prediction may end after that many epochs, since the rest are unscored.
    """

    name: str
    epochs: EpochIndices
    fewest: int | None = None

    def fits(self, length: int) -> bool:
        return (self.fewest or len(self.epochs)) <= length <= len(self.epochs)

    def __str__(self) -> str:
        is_range = self.fewest is not None and self.fewest < len(self.epochs)
        return f"{f'{self.fewest} to ' if is_range else ''}{len(self.epochs)} for {self.name}"


class Placed(NamedTuple):
    """A prediction aligned with all the epochs of its night, and the name of the convention that it follows."""

    predicted: Predicted
    convention: str


def whole_recording(stages: Stages) -> Convention:
    """Return the convention of all epochs. It may omit an unscored end, which in Sleep-EDF outlasts the recording."""
    return Convention("the whole recording", np.arange(len(stages)), int(_scored(stages).max(initial=0)) + 1)


def scored_only(stages: Stages, name: str = "the scored epochs only") -> Convention:
    return Convention(name, _scored(stages))


def first_to_last(stages: Stages, name: str = "the first scored epoch to the last") -> Convention:
    scored = _scored(stages)
    return Convention(name, np.arange(scored[0], scored[-1] + 1) if len(scored) else scored)


def place(
    title: str,
    predicted: Predicted,
    scorings: Stages,
    conventions: Sequence[Convention],
    *,
    onset: float = 0.0,
    from_start: bool = False,
) -> Placed:
    """Align the prediction's rows with the night's epochs, or raise if the alignment is uncertain.

    Args:
        scorings: The night's true stages, as (scorers, epochs).
        onset: Seconds from the recording's start to the first of those epochs.
        from_start: Whether to assume that a prediction of any length begins with the recording, if its times start at 0
            or it is a list of stages in text. Otherwise its length or labels must confirm that, since it may begin
            where a paper trims the night.
    """
    reference = np.where(scorings[0] == UNSCORED, scorings.max(axis=0), scorings[0])
    predicted = without_header(title, predicted, reference, conventions)
    predicted = _in_whole_epochs(title, predicted, reference, conventions)
    candidates = _by_length(len(predicted), conventions)
    by_times = np.arange(len(predicted)) + round(((predicted.onset or 0) - onset) / EPOCH_SECONDS)
    if predicted.labels is not None and (predicted.labels != UNSCORED).any():
        own = {} if predicted.onset is None else {BY_TIMES: by_times}
        name, epochs = _by_labels(title, predicted, scorings, candidates | own)
    elif (predicted.onset or 0) > 0 or (from_start and (predicted.onset is not None or predicted.is_listing)):
        name, epochs = _by_times(title, predicted, reference, by_times, candidates, conventions)
    elif len({epochs.tobytes() for epochs in candidates.values()}) == 1:
        name, epochs = next(iter(candidates.items()))
    else:
        raise _no_length_fits(title, predicted, candidates, conventions)
    return Placed(spread(predicted, epochs, scorings.shape[1]), name)


def spread(predicted: Predicted, epochs: EpochIndices, count: int) -> Predicted:
    """Put the rows at these `epochs` of a night of `count` epochs, and leave the other epochs without a stage."""
    rows, inside = np.full(count, NO_ROW), np.flatnonzero((epochs >= 0) & (epochs < count))
    rows[epochs[inside]] = inside
    return predicted.take(rows)


def _by_length(length: int, conventions: Sequence[Convention]) -> Candidates:
    return {convention.name: convention.epochs[:length] for convention in conventions if convention.fits(length)}


def _accuracy(predicted: Predicted, epochs: EpochIndices, reference: Stages) -> float:
    stages = spread(predicted, epochs, len(reference)).stages
    both = (stages != UNSCORED) & (reference != UNSCORED)
    return float(np.mean(stages[both] == reference[both])) if both.any() else 0.0


def without_header(title: str, predicted: Predicted, reference: Stages, conventions: Sequence[Convention]) -> Predicted:
    """Drop a first `0` that is the header of a pandas Series. Only the reference can tell it from an epoch of wake."""
    if not predicted.may_have_header or not (shorter := _by_length(len(predicted) - 1, conventions)):
        return predicted
    rest, as_it_is = predicted.take(np.arange(1, len(predicted))), _by_length(len(predicted), conventions)
    without = max(_accuracy(rest, epochs, reference) for epochs in shorter.values())
    kept = max(_accuracy(predicted, epochs, reference) for epochs in as_it_is.values() or [np.arange(len(predicted))])
    if without < kept or (as_it_is and without < kept + SUSPECT_GAIN / 4):
        return predicted
    warn(
        f"{title}: the 0 in its first line is taken as the header that pandas writes, and not as an epoch. "
        "Save it with header=False, or give the series a name."
    )
    return rest


def _in_whole_epochs(
    title: str, predicted: Predicted, reference: Stages, conventions: Sequence[Convention]
) -> Predicted:
    """Merge rows that are shorter than an epoch, if their number suggests that and the agreement confirms it."""
    for seconds, joined in _with_shorter_rows(predicted, conventions).items():
        for epochs in _by_length(len(joined), conventions).values():
            if agreement(reference[epochs], joined.stages).kappa >= _LEAST_KAPPA:
                warn(f"{title} has {len(predicted)} rows, which fit the night at {seconds} s each, and are read so.")
                return joined
    return predicted


def _with_shorter_rows(predicted: Predicted, conventions: Sequence[Convention]) -> dict[int, Predicted]:
    """Return the prediction in 30-second epochs, for each row duration at which it would fit the night's length."""
    fitting = {}
    for seconds in () if _by_length(len(predicted), conventions) else _SHORTER_ROWS:
        whole, rest = divmod(len(predicted) * seconds, EPOCH_SECONDS)
        if count := next((count for count in (whole, whole + bool(rest)) if _by_length(count, conventions)), 0):
            joined = in_rows_of(predicted, seconds)
            fitting[seconds] = joined.take(np.where(np.arange(count) < len(joined), np.arange(count), NO_ROW))
    return fitting


def _by_times(
    title: str,
    predicted: Predicted,
    reference: Stages,
    epochs: EpochIndices,
    candidates: Candidates,
    conventions: Sequence[Convention],
) -> tuple[str, EpochIndices]:
    """Align the rows by their times, unless a trimmed night of exactly their length agrees clearly better."""
    if same := [name for name, own in candidates.items() if np.array_equal(own, epochs)]:
        return same[0], epochs
    accuracies = {name: _accuracy(predicted, own, reference) for name, own in candidates.items()}
    if accuracies and max(accuracies.values()) > _accuracy(predicted, epochs, reference) + SUSPECT_GAIN:
        best = max(accuracies, key=accuracies.__getitem__)
        warn(f"{title} is taken as {best}, which has its length, and agrees better than from the recording's start.")
        return best, candidates[best]
    if abs(epochs[-1] + 1 - len(reference)) > _SLACK_EPOCHS and not _by_length(epochs[-1] + 1, conventions[:1]):
        warn(f"{title} has {epochs[-1] + 1:,} epochs and its night {len(reference):,}; the part in common is compared.")
    return BY_TIMES, epochs


def _no_length_fits(
    title: str, predicted: Predicted, candidates: Candidates, conventions: Sequence[Convention]
) -> InputError:
    fault = f"fits both {' and '.join(candidates)}" if candidates else "fits no known convention"
    seconds = next(iter(_with_shorter_rows(predicted, conventions)), None)
    shorter = f" Rows of {seconds} s would fit, but agree poorly; if they are such, add onsets." if seconds else ""
    return InputError(
        f"{title} has {len(predicted)} epochs, which {fault}. The lengths that fit are {_listed(conventions)}. "
        f"Give one of these, or store the true labels beside the prediction, as y_true.{shorter}"
    )


def _by_labels(title: str, predicted: Predicted, scorings: Stages, candidates: Candidates) -> tuple[str, EpochIndices]:
    labels, impossible = cast(Stages, predicted.labels), ~_possible_labels(scorings)
    labelled = np.flatnonzero(labels != UNSCORED)

    def mismatches(epochs: EpochIndices) -> int:
        own = epochs[labelled]
        inside = (own >= 0) & (own < len(impossible))
        return int(impossible[own[inside], labels[labelled][inside]].sum()) + int((~inside).sum())

    for name, epochs in candidates.items():
        if not mismatches(epochs):
            return name, epochs
    # Alignments that differ only in unlabelled rows count as the same.
    nearest = {epochs[labelled].tobytes(): epochs for epochs in reversed(_nearest_stretches(labels, scorings))}
    matches = [epochs for epochs in nearest.values() if not mismatches(epochs)]
    if len(matches) == 1:
        return BY_LABELS, matches[0]
    if matches:
        raise InputError(f"{title}: its {len(labels)} labels fit the night in several places. Give the whole night.")
    fewest = min(map(mismatches, [*nearest.values(), *candidates.values()]), default=0)
    is_of_another_scorer = (
        BY_TIMES in candidates
        and mismatches(candidates[BY_TIMES]) == fewest <= (1 - _LEAST_AGREEMENT) * len(labelled)
        and not any(mismatches(candidates[BY_TIMES] + shift) < fewest for shift in SHIFTS)
    )
    if is_of_another_scorer and not predicted.labels_in_doubt:
        warn(f"{title}: {fewest} of its true labels are not the scoring's. It is placed by its times.")
        return BY_TIMES, candidates[BY_TIMES]
    fault = f"at best, {fewest} differ" if nearest else f"the night has only {scorings.shape[1]}"
    truth = predicted.columns.truth
    other_role = f" If {truth} is the prediction, choose it with --column." if predicted.labels_in_doubt else ""
    raise InputError(
        f"{title}: its {len(labels)} true labels are not this night's ({fault}). Check the night's name, and that "
        f"0 to 4 stand for {', '.join(STAGES)}.{other_role}"
    )


def _nearest_stretches(labels: Stages, scorings: Stages) -> list[EpochIndices]:
    """Return where the labels fit best: at most two places among all epochs, then two among the scored ones."""
    impossible, stretches = ~_possible_labels(scorings), []
    for among in (np.arange(scorings.shape[1]), np.flatnonzero((scorings != UNSCORED).any(axis=0))):
        if len(among) >= len(labels):
            by_stage = (impossible[among, stage].astype(np.float64) for stage in range(len(STAGES)))
            counts = sum(np.correlate(wrong, labels == stage) for stage, wrong in enumerate(by_stage))
            stretches += [among[start : start + len(labels)] for start in np.flatnonzero(counts == np.min(counts))[:2]]
    return stretches


def _possible_labels(scorings: Stages) -> NDArray[np.bool_]:
    """Return which stages a consensus of the scorers could give each epoch. The last column is "unscored"."""
    votes = np.eye(len(STAGES) + 1, dtype=np.int64)[scorings].sum(axis=0)
    possible = votes >= np.where(votes.max(axis=1, keepdims=True) > 2, 2, 1)
    possible[:, UNSCORED] = True  # Leaving an epoch out contradicts nothing.
    return possible


def _listed(conventions: Sequence[Convention]) -> str:
    distinct = {convention.epochs.tobytes(): convention for convention in reversed(conventions)}
    return "; ".join(str(convention) for convention in conventions if convention in distinct.values())


def _scored(stages: Stages) -> EpochIndices:
    return np.flatnonzero(stages != UNSCORED)
