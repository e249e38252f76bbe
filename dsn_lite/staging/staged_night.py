"""A staged night's probabilities, uncertainty and signal quality. `Prediction` adds the ways to show and write it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsn_lite.analysis.flags import DOUBTFUL, is_unfamiliar
from dsn_lite.analysis.sleep_statistics import sleep_statistics
from dsn_lite.methods.query import query
from dsn_lite.models.inference import Probabilities
from dsn_lite.models.preparation import Epochs
from dsn_lite.nights.lights import Lights
from dsn_lite.predictions.predicted import most_probable
from dsn_lite.recordings.hypnogram import UNSCORED, Hypnogram
from dsn_lite.recordings.montage import Derivation
from dsn_lite.recordings.quality.conditions import WORDS
from dsn_lite.recordings.quality.faults import Condition
from dsn_lite.recordings.recording import Recording


@dataclass(frozen=True, eq=False, kw_only=True)
class StagedNight:
    source: Path
    model: str
    probabilities: NDArray[np.float64]
    review_share: float
    start_date: date | None = None
    start_time: time | None = None
    warnings: tuple[str, ...] = ()
    variance: NDArray[np.float64] | None = field(default=None, repr=False)
    query: str = "mean"
    quality: NDArray[np.str_] = field(repr=False)
    lead_quality: Mapping[str, NDArray[np.str_]] = field(repr=False)
    _derivations: tuple[Derivation, ...] = field(repr=False)
    _recording: Recording = field(repr=False)
    # The models' mean probabilities, if `probabilities` are shares of a vote. A unanimous vote can still be wrong.
    _mean: NDArray[np.float64] | None = field(default=None, repr=False)
    _name: str = field(default="", repr=False)  # the name of its outputs, if that differs from its file's
    _content: str = field(default="", repr=False)  # the checksum of its whole recording, if `stage` computed it
    _lights: Lights = field(default=Lights(), repr=False)

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the leads that were used."""
        return tuple(derivation.name for derivation in self._derivations)

    @property
    def hypnogram(self) -> Hypnogram:
        """The most probable stage of each epoch, as a `Hypnogram`. Epochs without a usable signal are unscored."""
        return Hypnogram(most_probable(self.probabilities))

    @property
    def uncertainty(self) -> NDArray[np.float64]:
        """One minus the probability of each epoch's stage, of shape (epochs,). It estimates the chance of an error."""
        return 1 - self.probabilities.max(axis=1)

    @property
    def review(self) -> NDArray[np.bool_]:
        """Booleans of shape (epochs,), true for the most uncertain epochs and for those with a doubtful signal."""
        doubtful = self.quality == DOUBTFUL
        return query(np.where(doubtful, -1, self._doubt), self.review_share) | doubtful

    @property
    def expected_agreement(self) -> float:
        """The share of the staged epochs on which the model expects a scorer to agree with it."""
        stages = self.hypnogram.stages
        staged = np.flatnonzero(stages != UNSCORED)
        believed = self.probabilities if self._mean is None else self._mean
        return float(believed[staged, stages[staged]].mean()) if len(staged) else np.nan

    @property
    def unfamiliar(self) -> bool:
        """Whether the whole night is unlike those that the model knows, so that a person should score all of it."""
        stages = self.hypnogram.stages
        return is_unfamiliar(self.expected_agreement, stages[stages != UNSCORED], self.quality[stages != UNSCORED])

    @property
    def _doubt(self) -> NDArray[np.float64]:
        if self.query == "mean" or self.variance is None:
            return self.uncertainty
        return self.variance[np.arange(len(self.variance)), self.probabilities.argmax(axis=1)]

    def statistics(self) -> dict[str, float]:
        """Compute the night's sleep statistics, between lights off and on if those are known.

        Returns:
            A dictionary of sleep time, efficiency, latencies, wake after sleep onset and the shares of the stages. A
            key ends in its unit if it has one, as "sleep_min" and "efficiency_percent" do. What the night does not
            have, such as a REM latency without REM, is NaN.
        """
        return sleep_statistics(self.hypnogram, self._lights)


def lead_quality(inputs: Sequence[Epochs]) -> dict[str, NDArray[np.str_]]:
    return {name: WORDS[quality.conditions] for epochs in inputs for name, quality in epochs.qualities.items()}


def epoch_quality(inputs: Sequence[Epochs], probabilities: Probabilities) -> NDArray[np.str_]:
    """Return each epoch's quality: `ok`, `partial` or `doubtful` if it is staged, or else its first lead's fault."""
    eeg_and_eog = np.array([quality.conditions for epochs in inputs for quality in epochs.eeg_and_eog])
    failed = np.array([quality.failed for epochs in inputs for quality in epochs.qualities.values()])
    return np.select(
        [np.isnan(probabilities[:, 0]), (eeg_and_eog >= Condition.DOUBTFUL).all(axis=0), failed.any(axis=0)],
        [WORDS[eeg_and_eog[0]], DOUBTFUL, "partial"],
        WORDS[Condition.OK],
    )
