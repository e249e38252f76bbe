"""Computing a night's probabilities from its epochs, with one `--model` or with several."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dsn_lite.errors import warn
from dsn_lite.methods.voting import mean_of_models, vote_shares
from dsn_lite.models import inference
from dsn_lite.models.inference import Probabilities
from dsn_lite.models.model import Model
from dsn_lite.models.preparation import Epochs
from dsn_lite.models.runners.onnx_runner import StagingRunner, keras_runners, onnx_runners
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.staging.models import ModelSource, is_keras, load_members

if TYPE_CHECKING:
    from dsn_lite.models.runners.monte_carlo import Sampler

# A tiling cuts the night into adjacent windows from some offset. The members of a small ensemble share this many
# tilings. In a large one, each member takes one.
_TILINGS = 8
_LARGE_ENSEMBLE = 7


class Ensemble:
    """The networks that one `--model` names, which all take the same input. Epochs without a signal get NaN."""

    def __init__(self, model: ModelSource, data: Path, *, exact: bool = False) -> None:
        self.members = load_members(model, data, exact=exact)
        self._given = self.members[0].name if is_keras(model) else getattr(model, "folder", model)
        self._exact, self._is_live = exact, is_keras(model)
        self._architecture = self.members[0].architecture

    @property
    def name(self) -> str:
        first = self.members[0].name
        if len(self.members) > 1:
            return f"{self._given} (the mean of {len(self.members)} models)"
        return first if first.lower() == str(self._given).lower() else f"{Path(str(self._given)).name} ({first})"

    @cached_property
    def runners(self) -> Sequence[StagingRunner]:
        """Return each member's runner. A Keras model in memory runs in Keras, since exporting it only costs time."""
        return keras_runners(self.members) if self._is_live else onnx_runners(self.members)

    @cached_property
    def samplers(self) -> list["Sampler"]:
        """Return each member with dropout switched on. This imports Keras."""
        from dsn_lite.models.runners.device import built_on_device
        from dsn_lite.models.runners.monte_carlo import Sampler

        return [Sampler(built_on_device(member.for_sampling()), member.architecture) for member in self.members]

    def predict(self, epochs: Epochs) -> Probabilities:
        result = np.full((len(epochs.values), len(STAGES)), np.nan)
        if not epochs.usable.any():
            return result
        values, positions = self._input(epochs)
        architecture = self._architecture
        if self._exact or not architecture.stages_whole_window:
            geometric = architecture.geometric_mean
            by_member = [
                inference.predict(r, architecture, values, positions, geometric=geometric) for r in self.runners
            ]
            result[positions - epochs.first] = np.mean(by_member, axis=0)
        else:
            result[positions - epochs.first] = self._tiled(values, positions)
        result[~epochs.usable] = np.nan
        return result

    def sample(self, epochs: Epochs, count: int, seed: int) -> Probabilities:
        """Stage with dropout on, and return (samples, epochs, stages). The samples are divided among the members."""
        result = np.full((count, len(epochs.values), len(STAGES)), np.nan)
        if not epochs.usable.any():
            return result
        values, positions = self._input(epochs)
        if not (has_dropout := self.samplers[0].has_dropout):
            warn(f"{self.members[0].name} has no dropout, so its samples are all alike and their variance is 0.")
        tiles = has_dropout and self._architecture.stages_whole_window and not self._exact
        for turn, (member, sampler) in enumerate(zip(self.members[:count], self.samplers, strict=False)):
            own = slice(turn, None, len(self.members))
            if tiles:
                samples = sampler.sample_tilings(values, self._offsets(count)[own], seed + turn, positions)
            else:
                samples = sampler.sample(values, len(result[own]), seed + turn, positions)
            result[own, positions - epochs.first] = samples if self._exact else _unweighted(samples, member)
        result[:, ~epochs.usable] = np.nan
        return result

    def _input(self, epochs: Epochs) -> tuple[inference.Array, np.ndarray]:
        """Return the model's input, and each of its epochs' position in the night.

        Epochs without a signal are removed, so that they are not context for others. `exact` keeps them, as the papers'
        authors do.
        """
        if self._exact or epochs.usable.all():
            return epochs.values, epochs.first + np.arange(len(epochs.values))
        return epochs.values[epochs.usable], epochs.first + np.flatnonzero(epochs.usable)

    def _offsets(self, count: int) -> np.ndarray:
        return np.arange(count) * self._architecture.context // count

    def _tiled(self, values: inference.Array, positions: np.ndarray) -> Probabilities:
        """Return the members' geometric mean over tilings of the night. The arithmetic mean is underconfident."""
        count = len(self.members)
        offsets = np.array_split(self._offsets(count if count >= _LARGE_ENSEMBLE else _TILINGS), count)
        by_member, encoded = [], None
        for member, runner, own in zip(self.members, self.runners, offsets, strict=True):
            if encoded is None or runner.encodes_with_weights:
                encoded = inference.encode(runner, values, positions)
            by_member.append(
                _unweighted(inference.predict_tiled(runner, encoded, self._architecture.context, own), member)
            )
        return _normalised(np.prod(np.power(by_member, 1 / len(by_member)), axis=0))


def combined(probabilities: Sequence[Probabilities], by_vote: bool) -> Probabilities:
    """Combine several models' probabilities. Each model counts only in the epochs where it has a signal."""
    if len(probabilities) == 1:
        return probabilities[0]
    return vote_shares(probabilities) if by_vote else mean_of_models(probabilities)


def _unweighted(probabilities: Probabilities, model: Model) -> Probabilities:
    """Undo the loss's class weights: training with a weight w makes that stage's probability w times too high."""
    return probabilities if model.stage_weights is None else _normalised(probabilities / model.stage_weights)


def _normalised(values: Probabilities) -> Probabilities:
    return values / values.sum(axis=-1, keepdims=True)
