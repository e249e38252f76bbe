"""What is known of a staged night. `Prediction` adds the ways to show and write it."""

from dataclasses import dataclass, field
from datetime import date, time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite.metrics.sleep_statistics import sleep_statistics
from dsn_lite.metrics.uncertainty import query
from dsn_lite.psg.hypnogram import UNSCORED, Hypnogram
from dsn_lite.psg.montage import Derivation


@dataclass(frozen=True, eq=False, kw_only=True)
class StagedNight:
    source: Path
    model: str
    probabilities: NDArray[np.float64]
    review_share: float
    start_date: date | None = None
    start_time: time | None = None
    warnings: tuple[str, ...] = ()
    _derivations: tuple[Derivation, ...] = field(repr=False)

    @property
    def channels(self) -> tuple[str, ...]:
        """The leads that were used."""
        return tuple(derivation.name for derivation in self._derivations)

    @property
    def hypnogram(self) -> Hypnogram:
        unusable = np.isnan(self.probabilities[:, 0])
        return Hypnogram(np.where(unusable, UNSCORED, self.probabilities.argmax(axis=1)).astype(np.int8))

    @property
    def uncertainty(self) -> NDArray[np.float64]:
        """One minus the chosen stage's probability: the model's own estimate that the epoch is wrong."""
        return 1 - self.probabilities.max(axis=1)

    @property
    def review(self) -> NDArray[np.bool_]:
        """The least certain epochs."""
        return query(self.uncertainty, self.review_share)

    def statistics(self) -> dict[str, float]:
        """Sleep time, efficiency, latencies, wake after onset and stage shares; NaN where the night has none."""
        return sleep_statistics(self.hypnogram)
