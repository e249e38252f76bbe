"""Staging nights with a model that is loaded once."""

import copy
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dsn_lite._util.folders import PathLike, data_folder
from dsn_lite._util.parallel import one_blas_thread
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.methods.query import MonteCarlo, check_measure, check_sampling, check_share
from dsn_lite.models.inference import Probabilities
from dsn_lite.models.model import Model
from dsn_lite.models.preparation import Epochs, Faults, NightSpan, prepare
from dsn_lite.nights.discovery import lit_by, night_of_recording
from dsn_lite.nights.lights import LightsSource, ListedLights, Moment, warn_if_unlit
from dsn_lite.recordings.arrays import ARRAY, array_channels, array_recording, is_raw, raw_recording
from dsn_lite.recordings.edf import read_recording
from dsn_lite.recordings.hypnogram import whole_epochs
from dsn_lite.recordings.montage import split_names
from dsn_lite.recordings.recording import Recording
from dsn_lite.recordings.selection import offer, warn_of_choice
from dsn_lite.staging.ensemble import Ensemble, combined
from dsn_lite.staging.models import DEFAULT_MODEL, ModelSource, voters_of
from dsn_lite.staging.prediction import Prediction
from dsn_lite.staging.staged_night import epoch_quality, lead_quality
from dsn_lite.staging.stream import Stream

DEFAULT_REVIEW = 0.05

# A path, an MNE Raw or an array. MNE is optional, so its class cannot be named here.
GivenNight = Any
Names = str | Sequence[str] | None


def stage(
    path: GivenNight,
    *,
    rate: float | None = None,
    labels: Names = None,
    unit: Names = None,
    model: ModelSource | Sequence[ModelSource] = DEFAULT_MODEL,
    channels: Names = None,
    exact: bool = False,
    review: float = DEFAULT_REVIEW,
    combine: str = "mean",
    samples: int | None = None,
    query: str = "mean",
    seed: int = 0,
    lights_off: Moment | None = None,
    lights_on: Moment | None = None,
    lights: PathLike | None = None,
    data: PathLike | None = None,
) -> Prediction:
    """Give each 30 s epoch of one night a sleep stage, with its probabilities and uncertainty.

    For many nights a `Stager` is faster, because it loads the model once.

    Args:
        path: The night, as the path of an EDF or BDF file, an MNE `Raw`, or an array of shape (channels, samples).
        rate: The sampling rate of an array, in Hz. A file or a `Raw` brings its own rate, labels and unit.
        labels: The label of each channel of an array, such as `["C4-M1", "E1-M2"]`.
        unit: The unit of an array, such as "uV", or a list with one unit for each channel.
        model: The name of a released model such as "robustsleepnet:sleep_edf", the folder or file of a trained model,
            or a model from `dsn_lite.keras`. A list of these is an ensemble. The default averages the released
            RobustSleepNet models, which are downloaded on first use.
        channels: The leads to read, as labels or differences such as `["C3-M2", "E1-M2"]`. By default they are chosen
            by their labels.
        exact: Whether to repeat the authors' procedure step for step. That is slower, keeps failed leads, and leaves
            the stage weights of their loss in the probabilities.
        review: The share of the staged epochs to mark for review, from 0 to 1. The most uncertain are marked.
        combine: How several models decide. "mean" averages their probabilities, and "vote" takes the majority.
        samples: The number of Monte Carlo dropout samples. The night is staged so often with dropout on, and the
            probabilities are averaged. By default dropout is off.
        query: How the epochs to review are chosen. "mean" takes those whose stage has the lowest probability, and
            "variance" those where it varies most over the `samples`.
        seed: The seed of the Monte Carlo samples.
        lights_off: When the lights went off, as a time of day such as "23:10" or in seconds from the start of the
            recording. Sleep statistics count from then.
        lights_on: When the lights came on, in the same form. Sleep statistics count until then.
        lights: A table with the columns night, lights_off and lights_on, for several nights. If no times are given, the
            markers in the files are used.
        data: The folder that holds public data sets and released weights. The default is the environment variable
            `DSN_LITE_DATA`, or else the user's data folder.

    Returns:
        A `Prediction`. Its `probabilities` have the shape (epochs, 5), for W, N1, N2, N3 and REM, and its `hypnogram`
        has the stages.

    Raises:
        InputError: If the night cannot be read, or lacks the leads that the model needs.
        MissingDataError: If the released weights are absent and cannot be downloaded.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> prediction = dsn_lite.stage(files[0], channels=["EEG Fpz-Cz", "EOG horizontal"])
        >>> prediction.probabilities.shape
        (30, 5)
        >>> prediction.write_csv("stages.csv")
    """
    stager = Stager(
        model=model,
        channels=channels,
        exact=exact,
        review=review,
        combine=combine,
        samples=samples,
        query=query,
        seed=seed,
        lights_off=lights_off,
        lights_on=lights_on,
        lights=lights,
        data=data,
    )
    return stager.stage(path, rate=rate, labels=labels, unit=unit)


def open_night(night: GivenNight, rate: float | None = None, labels: Names = None, unit: Names = None) -> Recording:
    if isinstance(night, Recording):
        return night
    is_file = isinstance(night, str | os.PathLike)
    if not (is_file or is_raw(night)):
        return array_recording(night, rate, labels, unit)
    if any(given is not None for given in (rate, labels, unit)):
        raise InputError("A file or a Raw brings its own rate, labels and unit. To choose among them, give `channels`.")
    return read_recording(night) if is_file else raw_recording(night)


def prepared_epochs(recording: Recording, model: Model, channels: Names, *, exact: bool = False) -> Epochs:
    offered = offer(recording, split_names(recording, channels))
    source = NightSpan(recording, offered, 0.0, whole_epochs(recording.duration))
    epochs = prepare(source, model.preprocessing, model.channels, Faults.REPORT if exact else Faults.LEAVE_OUT)
    warn_of_choice(recording, offered, epochs.derivations)
    if source.count < model.architecture.context:
        warn(
            f"{recording.path} has {source.count} epoch(s), and the model stages from {model.architecture.context} "
            "at a time. With so little context its stages are far less reliable. Give a longer recording.",
            about="short",
        )
    if recording.gaps:
        minutes = sum(end - start for start, end in recording.gaps) / 60
        warn(
            f"{recording.path} has {len(recording.gaps)} gap(s), {minutes:.1f} min in all; their epochs are unscored.",
            about="gaps",
        )
    return epochs


class Stager:
    """A model that is loaded once and stages any number of nights, also from several threads at once.

    Args:
        model: The name of a released model such as "robustsleepnet:sleep_edf", the folder or file of a trained model,
            or a model from `dsn_lite.keras`. A list of these is an ensemble. The default averages the released
            RobustSleepNet models, which are downloaded on first use.
        channels: The leads to read, as labels or differences such as `["C3-M2", "E1-M2"]`. By default they are chosen
            by their labels.
        exact: Whether to repeat the authors' procedure step for step. That is slower, keeps failed leads, and leaves
            the stage weights of their loss in the probabilities.
        review: The share of the staged epochs to mark for review, from 0 to 1. The most uncertain are marked.
        combine: How several models decide. "mean" averages their probabilities, and "vote" takes the majority.
        samples: The number of Monte Carlo dropout samples. The night is staged so often with dropout on, and the
            probabilities are averaged. By default dropout is off.
        query: How the epochs to review are chosen. "mean" takes those whose stage has the lowest probability, and
            "variance" those where it varies most over the `samples`.
        seed: The seed of the Monte Carlo samples.
        lights_off: When the lights went off, as a time of day such as "23:10" or in seconds from the start of the
            recording. Sleep statistics count from then.
        lights_on: When the lights came on, in the same form. Sleep statistics count until then.
        lights: A table with the columns night, lights_off and lights_on, for several nights. If no times are given, the
            markers in the files are used.
        data: The folder that holds public data sets and released weights. The default is the environment variable
            `DSN_LITE_DATA`, or else the user's data folder.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> stager = dsn_lite.Stager(model="robustsleepnet:sleep_edf", review=0.1)
        >>> [int(stager.stage(file).review.sum()) for file in files[:2]]
        [3, 3]
    """

    def __init__(
        self,
        *,
        model: ModelSource | Sequence[ModelSource] = DEFAULT_MODEL,
        channels: Names = None,
        exact: bool = False,
        review: float = DEFAULT_REVIEW,
        combine: str = "mean",
        samples: int | None = None,
        query: str = "mean",
        seed: int = 0,
        lights_off: Moment | None = None,
        lights_on: Moment | None = None,
        lights: PathLike | None = None,
        data: PathLike | None = None,
    ) -> None:
        self._models = list(model) if isinstance(model, Iterable) and not isinstance(model, str) else [model]
        if not self._models:
            raise InputError("The list of models is empty. Name at least one.")
        if combine not in ("mean", "vote"):
            raise InputError(f"{combine!r} is not a way to combine models. Choose mean or vote.")
        if len(self._models) == 1 and voters_of(self._models[0]):
            combine = "vote"
        self._models = [voter for given in self._models for voter in voters_of(given) or [given]]
        check_share(review)
        check_measure(query)
        if samples is not None:
            check_sampling(samples, seed)
        if query == "variance" and (samples or 0) < 2:
            raise InputError("A query by variance needs two Monte Carlo samples or more. Give --samples, such as 30.")
        self._loaded: list[Ensemble] = []  # The copies that `_for_night` makes share this list.
        self._data, self._channels, self._exact, self._review = data_folder(data), channels, exact, review
        self._by_vote, self._samples, self._query, self._seed = combine == "vote", samples, query, seed
        self._lights = LightsSource(lights_off, lights_on)
        self._table_of_lights, self._listed_lights = lights, ListedLights()
        lit_by(lights, [])  # Report an error in the table now, and not at the first night.

    def __repr__(self) -> str:
        names = (model if isinstance(model, str | os.PathLike) else type(model).__name__ for model in self._models)
        return f"<Stager: {', '.join(map(str, names))}>"

    def stage(
        self, path: GivenNight, *, rate: float | None = None, labels: Names = None, unit: Names = None
    ) -> Prediction:
        """Stage one night.

        Args:
            path: The night, as the path of an EDF or BDF file, an MNE `Raw`, or an array of shape (channels, samples).
            rate: The sampling rate of an array, in Hz. A file or a `Raw` brings its own rate, labels and unit.
            labels: The label of each channel of an array, such as `["C4-M1", "E1-M2"]`.
            unit: The unit of an array, such as "uV", or a list with one unit for each channel.

        Returns:
            The night's `Prediction`.

        Raises:
            InputError: If the night cannot be read, or lacks the leads that the model needs.
        """
        with collected_warnings() as messages, one_blas_thread():
            recording = open_night(path, rate, labels, unit)
            night = replace(night_of_recording(recording.path), lights=self._listed_lights)
            [night] = lit_by(self._table_of_lights, [night])
            lights = self._lights.of(
                recording.path.absolute(), night.lights, recording.duration, recording.start_time, recording._events()
            )
            warn_if_unlit(recording.path, recording.duration, lights)
            if lights.breaks:
                warn(
                    f"{recording.path} has {len(lights.periods)} sleep periods, each with its own lights off and on. "
                    "The report's statistics join them, and `dsn-lite statistics` gives a row for each.",
                    about="lights",
                )
            inputs = self._inputs(recording)
            each, variance = self._predict(inputs)
            probabilities = combined(each, self._by_vote)
            if np.isnan(probabilities).all():
                warn(
                    f"{recording.path} has no usable EEG or EOG, so no epoch is staged. Choose other --channels.",
                    about="no_eeg",
                )
        derivations = {derivation.name: derivation for epochs in inputs for derivation in epochs.derivations}
        return Prediction(
            source=recording.path,
            model=self._name(),
            probabilities=probabilities,
            variance=variance,
            query=self._query,
            review_share=self._review,
            quality=epoch_quality(inputs, probabilities),
            lead_quality=lead_quality(inputs),
            start_date=recording.start_date,
            start_time=recording.start_time,
            warnings=tuple(messages),
            _derivations=tuple(derivations.values()),
            _recording=recording,
            _mean=combined(each, by_vote=False) if self._by_vote else None,
            _lights=lights,
        )

    def stream(self, *, rate: float, labels: str | Sequence[str], unit: Names = None, look_ahead: int = 0) -> Stream:
        """Begin to stage a night while it is being recorded.

        Args:
            rate: The sampling rate in Hz.
            labels: The label of each channel, such as `["C4-M1", "E1-M2"]`.
            unit: The unit of the samples, such as "uV", or a list with one unit for each channel.
            look_ahead: The number of later epochs that each epoch waits for, from 0 to 120. Each adds 30 s of delay.

        Returns:
            A `~dsn_lite.staging.stream.Stream`. Give its `push` the samples as they come, and call `close` at the end.
        """
        return Stream(self, ARRAY, array_channels(rate, labels, unit), look_ahead)

    def load(self) -> None:
        """Load the model now and not at the first night, so that a fault in the model shows at once."""
        for ensemble in self._ensembles:
            _ = ensemble.samplers if self._samples else ensemble.runners

    def _for_night(self, channels: Sequence[str], lights: ListedLights) -> "Stager":
        """Return a stager with the same models, whose channels and lights are only those given for one night."""
        other = copy.copy(self)
        other._channels, other._listed_lights = channels, lights
        other._lights, other._table_of_lights = LightsSource(), None
        return other

    @property
    def _ensembles(self) -> list[Ensemble]:
        """Load the models at first use, so that a bad recording is refused without waiting for them."""
        if not self._loaded:
            self._loaded[:] = [Ensemble(model, self._data, exact=self._exact) for model in self._models]
        return self._loaded

    def _name(self) -> str:
        name = ", ".join(ensemble.name for ensemble in self._ensembles)
        if len(self._ensembles) > 1:
            name = f"the {'majority vote' if self._by_vote else 'mean'} of {name}"
        return f"{name}, {self._samples} Monte Carlo samples" if self._samples else name

    def _inputs(self, recording: Recording) -> list[Epochs]:
        """Prepare each model's input. Models with the same input share it, and each warning is given only once."""
        models = [ensemble.members[0] for ensemble in self._ensembles]
        needs = [(model.preprocessing, model.channels) for model in models]
        inputs: list[Epochs] = []
        messages: list[str] = []
        try:
            with collected_warnings(quietly=True) as messages:
                for model, need in zip(models, needs, strict=True):
                    if (first := needs.index(need)) < len(inputs):
                        inputs.append(inputs[first])
                    else:
                        inputs.append(prepared_epochs(recording, model, self._channels, exact=self._exact))
        finally:
            for message in dict.fromkeys(messages):
                warn(message)
        return inputs

    def _predict(self, inputs: Sequence[Epochs]) -> tuple[list[Probabilities], Probabilities | None]:
        """Return each model's probabilities and, with Monte Carlo dropout, the variance over all their samples."""
        pairs = list(zip(self._ensembles, inputs, strict=True))
        if not self._samples:
            return [ensemble.predict(epochs) for ensemble, epochs in pairs], None
        sampled = [MonteCarlo(ensemble.sample(epochs, self._samples, self._seed)) for ensemble, epochs in pairs]
        pooled = np.ma.masked_invalid(np.concatenate([of_model.samples for of_model in sampled]))
        return [of_model.mean for of_model in sampled], pooled.var(axis=0).filled(np.nan)
