"""Staging nights into a folder: several at once, here or on a Dask cluster, and skipping those that are done."""

import math
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from dsn_lite import __version__
from dsn_lite._util.fingerprints import fingerprint, of_contents
from dsn_lite._util.folders import data_folder
from dsn_lite._util.outputs import discard_leftovers, refuse_to_overwrite
from dsn_lite._util.parallel import connect, cores, in_parallel, on_cores, one_blas_thread
from dsn_lite.errors import DeviceError, InputError, collected_warnings, warn
from dsn_lite.models.archive import describe
from dsn_lite.models.description import of_weights
from dsn_lite.recordings.hypnogram import UNSCORED
from dsn_lite.recordings.joined import open_parts
from dsn_lite.staged.fingerprint import file_fingerprint
from dsn_lite.staged.outputs import folder_lock, is_done, record_failure, update_record, write_outputs
from dsn_lite.staged.records import (
    NightRecord,
    Staging,
    output_paths,
    record_path,
    records_in,
    signature_of,
    write_record,
)
from dsn_lite.staging.models import portable_name
from dsn_lite.staging.naming import NightToStage, name_nights, with_table_of_lights
from dsn_lite.staging.night_report import without_path
from dsn_lite.staging.night_traces import check_traces
from dsn_lite.staging.prediction import Prediction
from dsn_lite.staging.remembered import as_listed, lights_in_force, with_list, with_options
from dsn_lite.staging.stager import Stager

# Each night in progress takes memory. Any further cores are used within the nights, for their batches of windows.
_MOST_JOBS = 8
_SEEMS_A_PART = "This recording and another in its folder look like one night, but each was staged on its own."
_UNFINISHED = "Its staging has not finished. If that was interrupted, run the command again."


@dataclass(frozen=True)
class NightOutcome:
    """The result of staging one night. If it has neither `summary` nor `error`, the night was already done."""

    night: Path
    files: Sequence[Path] = ()
    summary: str = ""
    channels: Sequence[str] = ()
    warnings: Sequence[str] = ()
    error: str = ""


@dataclass(frozen=True)
class Batch:
    """Stages nights into one folder. A `resumable` batch skips the nights that are already done.

    `options` are the arguments of `Stager`, with `model` as a list.
    """

    out: Path
    options: dict[str, Any]
    traces: str = "all"
    recorded_options: dict[str, Any] = field(default_factory=dict)
    resumable: bool = False

    def check(self) -> None:
        """Raise for options with which no night could be staged."""
        _ = self.stager
        check_traces(self.traces)

    def plan(self, nights: Sequence[NightToStage]) -> list[NightToStage]:
        """Name the nights, raise any error that all of them would have, and remove a killed run's temporary files."""
        self.check()
        if self.resumable:
            self.stager.load()
        with folder_lock(self.out):
            records = records_in(self.out)
            named = with_table_of_lights(name_nights(nights, records, self.out), self.options["lights"])
            # Write a record for each new night now, so that no other process takes its name.
            for night in filter(self._is_new, named):
                write_record(replace(self._listed(night), failure=_UNFINISHED))
        outputs = (
            path for night in named for path in (*output_paths(self.out, night.name), record_path(self.out, night.name))
        )
        discard_leftovers(self.out, outputs)
        again = {record.name for night in named for record in (night.record, *night.parts) if record}
        self._warn_of_other_models([record for name, record in records.items() if name not in again])
        return named

    def stage(self, tasks: Sequence[NightToStage], jobs: int | None = None) -> Iterator[NightOutcome]:
        threads = min(jobs or min(cores(), _MOST_JOBS), len(tasks))
        with one_blas_thread():
            yield from in_parallel(self.attempt, tasks, threads)

    def attempt(self, night: NightToStage) -> NightOutcome:
        """Stage one night. An error is returned in the outcome, so that it does not stop the other nights."""
        try:
            return self._stage(night)
        except InputError as error:
            cause = str(error)
        except MemoryError:
            remedy = "Lower --jobs, name fewer --channels, or export a shorter part."
            cause = f"{night.path} does not fit in memory. {remedy}"
        self.record_failure(night, cause)
        return NightOutcome(night.path, error=cause)

    def record_failure(self, night: NightToStage, cause: str) -> None:
        with suppress(InputError):  # The command still reports why the night failed.
            record_failure(self._listed(night), night.files, cause)

    def _stage(self, night: NightToStage) -> NightOutcome:
        off, on, channels = (self.options[name] for name in ("lights_off", "lights_on", "channels"))
        record = with_options(self._listed(night), off, on, None if night.channels else channels)
        may_skip = self.resumable and not night.lights.conflict
        if may_skip and is_done(record, of_contents(night.files), self._settings(record)):
            update_record(record)
            return NightOutcome(night.path, record.outputs)
        record, lights = lights_in_force(night.record or NightRecord(night.name, folder=self.out), record)
        stager = self.stager._for_night(record.channels, as_listed(lights, night.lights))
        with collected_warnings() as of_parts:
            given = open_parts(night.files) if night.files[1:] else night.path
        prediction = stager.stage(given)
        return self._write(night, record, replace(prediction, warnings=(*of_parts, *prediction.warnings)))

    def _write(self, night: NightToStage, record: NightRecord, prediction: Prediction) -> NightOutcome:
        lights, expected = prediction._lights, prediction.expected_agreement
        record = replace(
            record,
            fingerprints=list(map(file_fingerprint, night.files)),
            failure="",
            start_date=prediction.start_date.isoformat() if prediction.start_date else None,
            start_time=prediction.start_time.isoformat() if prediction.start_time else None,
            in_bed=[(period.off, period.on) for period in lights.periods if lights.known],
            content=of_contents(night.files),
            settings=self._settings(record),
            warnings=_recorded_warnings(night, prediction),
        )
        staging = Staging(
            record.fingerprint,
            len(prediction.probabilities),
            signature_of(prediction.probabilities),
            prediction.model,
            f"dsn-lite {__version__}, weights {self._models[:8]}",
            round(expected, 6) if math.isfinite(expected) else None,
            prediction.unfamiliar,
        )
        named = replace(prediction, _name=night.name, _content=record.content)
        refuse_to_overwrite(record.outputs, night.files)
        with collected_warnings() as messages:
            write_outputs(record, staging, partial(named._write_outputs, traces=self.traces), night.parts)
            if prediction.unfamiliar:
                warn(f"{night.path} looks unfamiliar to the model. Check its channels, and have a person score it.")
        warnings = (*prediction.warnings, *messages)
        return NightOutcome(night.path, record.outputs, _summary(prediction), prediction.channels, warnings)

    def _warn_of_other_models(self, untouched: Sequence[NightRecord]) -> None:
        """Warn if the folder will mix models, as when nights are added after an upgrade that changed the default."""
        models = {record.name: record.current.model for record in untouched if record.stagings and not record.failure}
        others = {name: model for name, model in models.items() if model and model != self.stager._name()}
        if others:
            name, model = min(others.items())
            warn(
                f"{len(others):,} other night(s) in {self.out} were staged by another model: {name} by {model}, "
                f"where this command uses {self.stager._name()}. To compare the nights, stage them all with one model. "
                "Corrections are kept."
            )

    def _is_new(self, night: NightToStage) -> bool:
        """Return True if the night needs a first record. A mistyped path gets none, but a listed recording does."""
        has_outputs = any(map(Path.exists, output_paths(self.out, night.name)))
        return night.record is None and not has_outputs and (night.is_listed or night.path.exists())

    def _listed(self, night: NightToStage) -> NightRecord:
        return replace(with_list(night, self.out), options=self.recorded_options)

    @cached_property
    def stager(self) -> Stager:
        return Stager(**self.options)

    @cached_property
    def _models(self) -> str:
        members = (member for ensemble in self.stager._ensembles for member in ensemble.members)
        return fingerprint([(describe(member), of_weights(member.weights)) for member in members])

    def _settings(self, record: NightRecord) -> str:
        """Hash everything except the recording that determines a night's outputs."""
        options = {name: value for name, value in record.options.items() if name not in ("model", "data")}
        return fingerprint(__version__, self._models, record.lights, record.channels, self.traces, options)


def _recorded_warnings(night: NightToStage, prediction: Prediction) -> dict[str, str]:
    topics = {without_path(text, night.path): getattr(text, "about", "") for text in prediction.warnings}
    return topics | ({_SEEMS_A_PART: "parts"} if night.seems_a_part else {})


def _summary(prediction: Prediction) -> str:
    epochs = f"{len(prediction.hypnogram):,} epochs"
    unstaged = int((prediction.hypnogram.stages == UNSCORED).sum())
    if unstaged == len(prediction.hypnogram):
        return f"{epochs}, none of which has a usable signal"
    parts = [epochs, f"{unstaged:,} without a usable signal"] if unstaged else [epochs]
    parts += [f"{prediction.statistics()['sleep_min']:.0f} min of sleep", f"{prediction.review.sum()} to review"]
    return ", ".join([*parts, f"expected agreement {prediction.expected_agreement:.0%}"])


# A Dask worker keeps the latest batch under its key, so that the models are loaded once and not for each night.
_in_hand: dict[str, Batch] = {}


def stage_on_dask(batch: Batch, tasks: Sequence[NightToStage], scheduler: str) -> Iterator[NightOutcome]:
    """Stage the nights on a Dask cluster, one per worker thread. Dask reassigns the nights of a lost worker."""
    portable = replace(batch, out=batch.out.absolute(), options=_with_absolute_paths(batch.options))
    sent = [replace(task, files=tuple(file.absolute() for file in task.files)) for task in tasks]
    with connect(scheduler) as client:
        from distributed import as_completed

        futures = client.map(_attempt, sent, batch=portable, batch_key=uuid.uuid4().hex, pure=False)
        night_of = dict(zip(futures, tasks, strict=True))
        for future in as_completed(futures, loop=client.loop):
            outcome = _received(night_of[future].path, future)
            if future.status != "finished":  # A lost worker cannot record the failure itself.
                batch.record_failure(night_of[future], outcome.error)
            yield outcome


def _attempt(task: NightToStage, batch: Batch, batch_key: str) -> NightOutcome:
    if batch_key not in _in_hand:
        _in_hand.clear()
    try:
        return on_cores(1, _in_hand.setdefault(batch_key, batch).attempt, task)
    except DeviceError as error:
        error.__cause__ = error.__context__ = None  # The client may lack the backend that would unpickle them.
        raise


def _received(night: Path, future: Any) -> NightOutcome:
    if future.status != "finished":
        cause = future.exception() if future.status == "error" else future.status
        if isinstance(cause, DeviceError):
            raise cause
        return NightOutcome(night, error=f"{night} failed on the cluster: {cause}. The workers' logs may say more.")
    outcome: NightOutcome = future.result()
    for message in outcome.warnings:
        warn(message)
    if absent := [file for file in outcome.files if not file.exists()]:
        return NightOutcome(
            night, error=f"{absent[0]} is not where the worker wrote. Workers must share this file system."
        )
    return replace(outcome, night=night)


def _with_absolute_paths(options: dict[str, Any]) -> dict[str, Any]:
    """Make the options' paths absolute, since a worker has its own working folder and environment variables."""
    lights = options["lights"]
    return options | {
        "model": list(map(portable_name, options["model"])),
        "data": data_folder(options["data"]),
        "lights": lights and lights.absolute(),
    }
