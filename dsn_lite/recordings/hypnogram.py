"""Sleep stages on a grid of 30-second epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsn_lite.errors import InputError

EPOCH_SECONDS = 30
STAGES = ("W", "N1", "N2", "N3", "REM")
W, N1, N2, N3, REM = range(len(STAGES))
UNSCORED = -1
_CODES: dict[object, int] = {key: code for code, name in enumerate(("?", *STAGES), UNSCORED) for key in (code, name)}

# Times in annotation files jitter by about a sample. Within so many seconds of an epoch boundary, they are on it.
_GRID_SLACK = 0.05

Stages = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Hypnogram:
    """A night's stages, one for each 30 s epoch.

    Args:
        stages: A list or an array of the codes 0 to 4 or of the names "W", "N1", "N2", "N3" and "REM". An unscored
            epoch is -1 or "?".
        onset: The start of the first epoch, in seconds from the start of the recording.

    Attributes:
        stages: The codes, as an array of shape (epochs,).
        onset: The start of the first epoch, in seconds.

    Raises:
        InputError: If a stage is none of those.

    Example:
        >>> import dsn_lite
        >>> hypnogram = dsn_lite.Hypnogram(["W", "N1", "N2", "?"], onset=60)
        >>> hypnogram
        <Hypnogram: 4 epochs from 60 s; W 1, N1 1, N2 1, N3 0, REM 0, unscored 1>
        >>> hypnogram.stages, hypnogram.onsets
        (array([ 0,  1,  2, -1], dtype=int8), array([ 60.,  90., 120., 150.]))
    """

    stages: NDArray[np.int8]
    onset: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "stages", _as_codes(self.stages))

    def __len__(self) -> int:
        return len(self.stages)

    def __repr__(self) -> str:
        unscored, *counts = np.bincount(self.stages - UNSCORED, minlength=len(STAGES) + 1)
        by_stage = ", ".join(f"{name} {count}" for name, count in zip(STAGES, counts, strict=True))
        return f"<Hypnogram: {len(self):,} epochs from {self.onset} s; {by_stage}, unscored {unscored}>"

    @property
    def names(self) -> list[str]:
        """The stages as a list of names, with "?" for unscored."""
        return [stage_name(stage) for stage in self.stages]

    @property
    def onsets(self) -> NDArray[np.float64]:
        """The start of each epoch in seconds from the start of the recording, of shape (epochs,)."""
        return self.onset + EPOCH_SECONDS * np.arange(len(self), dtype=np.float64)


class Span(NamedTuple):
    """A period of one stage, with its onset and duration in seconds."""

    onset: float
    duration: float
    stage: int


def _as_codes(stages: ArrayLike) -> Stages:
    """Return the stages as codes. Other integers are refused, because they mean other stages in each data set."""
    if isinstance(stages, np.ma.MaskedArray):
        stages = np.ma.filled(stages.astype(object), UNSCORED)
    values = stages if isinstance(stages, np.ndarray) else np.array(stages, dtype=object)
    if values.ndim != 1:
        raise InputError(f"A hypnogram takes one stage for each epoch, and not values of the shape {values.shape}.")
    if values.dtype == np.int8 and ((values >= UNSCORED) & (values <= REM)).all():
        return values
    codes = []
    for epoch, stage in enumerate(values.tolist()):
        if not isinstance(stage, str | Real) or isinstance(stage, bool) or stage not in _CODES:
            raise InputError(
                f"{stage!r}, at epoch {epoch}, is not a stage of a hypnogram. Give 0 to 4 or {', '.join(STAGES)}, and "
                "-1 or ? for an unscored epoch. For a file with other codes, use read_hypnogram with `codes`."
            )
        codes.append(_CODES[stage])
    return np.array(codes, dtype=np.int8)


def stage_name(stage: int) -> str:
    return "?" if stage == UNSCORED else STAGES[stage]


def from_spans(spans: Sequence[Span]) -> Hypnogram:
    """Convert spans that do not overlap to a hypnogram, with the epoch boundaries that the spans follow.

    An epoch takes the stage that covers most of it, the earlier on a tie. Time that no span
    covers counts as unscored, and what precedes the recording is dropped.
    """
    onsets, durations, stages = np.array(sorted(spans), dtype=np.float64).T
    # Leading "?" spans are often padding of any length, so the scored spans set the epoch boundaries.
    scored = onsets[stages != UNSCORED]
    first = _grid_phase(scored if len(scored) else onsets, durations[stages != UNSCORED] if len(scored) else durations)
    count = max(0, int(((onsets + durations).max() - first) / EPOCH_SECONDS + 0.5))
    cover = _seconds_covered(onsets - first, durations, stages.astype(int), count)
    cover[:, UNSCORED] += np.maximum(0, EPOCH_SECONDS - cover.sum(axis=1))
    winner = cover.argmax(axis=1)
    return Hypnogram(np.where(winner == len(STAGES), UNSCORED, winner).astype(np.int8), first)


def _seconds_covered(
    onsets: NDArray[np.float64], durations: NDArray[np.float64], stages: NDArray[np.int_], count: int
) -> NDArray[np.float64]:
    """Return the seconds that each stage covers in each epoch.

    Up to a microsecond is added for beginning early in the epoch, so that the earlier stage wins a tie.
    """
    ends = onsets + durations
    first_epochs = np.clip(onsets // EPOCH_SECONDS, 0, count).astype(int)
    lengths = np.maximum(0, np.clip(ends // EPOCH_SECONDS + 1, 0, count).astype(int) - first_epochs)
    # One entry for each span and each epoch that it touches.
    span = np.repeat(np.arange(len(onsets)), lengths)
    epoch = first_epochs[span] + np.arange(len(span)) - (np.cumsum(lengths) - lengths)[span]
    starts = np.clip(onsets[span] - EPOCH_SECONDS * epoch, 0, EPOCH_SECONDS)
    seconds = np.clip(ends[span] - EPOCH_SECONDS * epoch, starts, EPOCH_SECONDS) - starts
    cover, earliness = np.zeros((2, count, len(STAGES) + 1))
    np.add.at(cover, (epoch, stages[span]), seconds)
    np.maximum.at(earliness, (epoch, stages[span]), 1e-6 * (1 - starts / EPOCH_SECONDS) * (seconds > 0))
    return cover + earliness


def on_grid(hypnogram: Hypnogram, onset: float, count: int) -> Hypnogram:
    """Resample a hypnogram to `count` epochs from `onset`. Each epoch takes the stage at its midpoint."""
    shift = int(np.floor((onset - hypnogram.onset) / EPOCH_SECONDS + 0.5))
    source = np.arange(count) + shift
    inside = (source >= 0) & (source < len(hypnogram))
    stages = np.full(count, UNSCORED, dtype=np.int8)
    stages[inside] = hypnogram.stages[source[inside]]
    return Hypnogram(stages, onset)


def masked(hypnogram: Hypnogram, unscored: NDArray[np.bool_]) -> Hypnogram:
    return replace(hypnogram, stages=np.where(unscored, UNSCORED, hypnogram.stages).astype(np.int8))


def runs_of(marked: NDArray[np.bool_]) -> list[list[int]]:
    """Return the first epoch of each run of marked epochs, and the epoch after its last."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2).tolist()


def whole_epochs(seconds: float) -> int:
    return max(0, int((seconds + _GRID_SLACK) // EPOCH_SECONDS))


def _grid_phase(onsets: NDArray[np.float64], durations: NDArray[np.float64]) -> float:
    """Return the offset of the scorer's epoch boundaries from the recording's start, from 0 to 30 seconds."""
    if np.median(durations) < EPOCH_SECONDS - 1:
        return 0.0  # Shorter labels, such as 5 s or 20 s, have no 30 s grid of their own.
    phases = np.round(onsets % EPOCH_SECONDS, 3)
    phases[(phases < _GRID_SLACK) | (phases > EPOCH_SECONDS - _GRID_SLACK)] = 0
    _, group, sizes = np.unique(np.round(phases), return_inverse=True, return_counts=True)
    return float(phases[np.argmax(sizes[group])])
