"""Staging nights with a model that is loaded once."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from dsn_lite.errors import collected_warnings, warn
from dsn_lite.folders import PathLike, data_folder
from dsn_lite.metrics.uncertainty import check_share
from dsn_lite.models import inference
from dsn_lite.models.inference import Probabilities
from dsn_lite.models.model import Model
from dsn_lite.models.preparation import Epochs, Source, prepare
from dsn_lite.psg.edf import read_recording
from dsn_lite.psg.hypnogram import STAGES, whole_epochs
from dsn_lite.psg.montage import split_names
from dsn_lite.psg.recording import Recording
from dsn_lite.psg.selection import offer
from dsn_lite.staging.models import DEFAULT_MODEL, load_members
from dsn_lite.staging.onnx_runner import OnnxRunner, onnx_runners
from dsn_lite.staging.prediction import Prediction

DEFAULT_REVIEW = 0.05
# How often the night is tiled in all, shared out among an ensemble's members.
_TILINGS = 8


def stage(
    path: PathLike,
    *,
    model: PathLike = DEFAULT_MODEL,
    channels: str | Sequence[str] | None = None,
    exact: bool = False,
    review: float = DEFAULT_REVIEW,
    data: PathLike | None = None,
) -> Prediction:
    """Stage one EDF or BDF file. The arguments are those of `Stager`, which serves many nights faster."""
    return Stager(model=model, channels=channels, exact=exact, review=review, data=data).stage(path)


def prepared_epochs(recording: Recording, model: Model, channels: str | Sequence[str] | None) -> Epochs:
    source = Source(
        recording, offer(recording, split_names(recording, channels)), 0.0, whole_epochs(recording.duration)
    )
    epochs = prepare(source, model.preprocessing, model.channels)
    if recording.gaps:
        minutes = sum(end - start for start, end in recording.gaps) / 60
        warn(f"{recording.path} has {len(recording.gaps)} gap(s), {minutes:.1f} min in all; their epochs are unscored.")
    return epochs


class Stager:
    """Stages any number of nights with one model.

    Args:
        model: A released model's name, such as `robustsleepnet:sleep_edf`, or the folder or file of a trained one.
        channels: Labels or differences such as `C3-M2`; by default they are chosen from the labels.
        exact: Repeat the authors' procedure step for step.
        review: The share of each night to mark for review.
        data: Where released weights are found and fetched to; by default `DSN_LITE_DATA`.
    """

    def __init__(
        self,
        *,
        model: PathLike = DEFAULT_MODEL,
        channels: str | Sequence[str] | None = None,
        exact: bool = False,
        review: float = DEFAULT_REVIEW,
        data: PathLike | None = None,
    ) -> None:
        check_share(review)
        self._model, self._data = model, data_folder(data)
        self._channels, self._exact, self._review = channels, exact, review

    def stage(self, path: PathLike) -> Prediction:
        with collected_warnings() as messages:
            recording = read_recording(path)
            epochs = prepared_epochs(recording, self._members[0], self._channels)
        return Prediction(
            source=Path(path),
            model=self._model_name(),
            lead_quality={
                derivation.name: np.where(flat, "flat", np.where(clipped, "clipped", "ok"))
                for derivation, flat, clipped in zip(epochs.derivations, epochs.flat.T, epochs.clipped.T, strict=True)
            },
            _derivations=tuple(epochs.derivations),
            _recording=recording,
            probabilities=self._probabilities(epochs),
            review_share=self._review,
            start_date=recording.start_date,
            start_time=recording.start_time,
            warnings=tuple(messages),
        )

    def _model_name(self) -> str:
        members = self._members
        if len(members) > 1:
            return f"{self._model} (the mean of {len(members)} models)"
        return (
            members[0].name
            if members[0].name == str(self._model).lower()
            else f"{Path(self._model).name} ({members[0].name})"
        )

    def load(self) -> None:
        """Load the model now, and not at the first night, to tell its faults from a night's."""
        _ = self._runners

    @cached_property
    def _members(self) -> list[Model]:
        """Loaded late, so that a bad file is refused at once."""
        return load_members(self._model, self._data, exact=self._exact)

    @cached_property
    def _runners(self) -> list[OnnxRunner]:
        return onnx_runners(self._members)

    def _probabilities(self, epochs: Epochs) -> Probabilities:
        architecture, runners, usable = self._members[0].architecture, self._runners, epochs.usable
        result = np.full((len(usable), len(STAGES)), np.nan)
        if self._exact:
            found = [
                inference.predict(r, architecture, epochs.values, geometric=architecture.geometric_mean)
                for r in runners
            ]
            result[usable] = np.mean(found, axis=0)[usable]
            return result
        # Epochs without signal are taken out, so that they are no one's context.
        values, positions = epochs.values if usable.all() else epochs.values[usable], np.flatnonzero(usable)
        if architecture.stages_whole_window:
            offsets = np.arange(_TILINGS) * architecture.context // _TILINGS
            found, encoded = [], None
            for runner, own in zip(runners, np.array_split(offsets, len(runners)), strict=True):
                if encoded is None or runner.encodes_with_weights:
                    encoded = inference.encode(runner, values, positions)
                found.append(inference.predict_tiled(runner, encoded, architecture.context, own))
        else:
            found = [inference.predict(runner, architecture, values, positions) for runner in runners]
        result[usable] = np.mean(found, axis=0)
        return result
