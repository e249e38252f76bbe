"""The folder that a training writes: its record, model and predictions. Reading it needs no Keras."""

import json
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite._util.console import say
from dsn_lite._util.folders import PathLike, user_path
from dsn_lite._util.locks import locked
from dsn_lite._util.outputs import write_text
from dsn_lite.datasets.splits import EpochSplit, Split
from dsn_lite.errors import InputError
from dsn_lite.metrics.agreement import Agreement, agreement
from dsn_lite.metrics.cohort import pooled
from dsn_lite.models import archive
from dsn_lite.models.arrays import check_format, read_arrays, write_arrays
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED
from dsn_lite.training.results import NightResult, describe_fine_tuning, describe_results, held_out_part

FORMAT = 3  # Records of lower formats may lack `contents`, `overrides`, `epoch_split` and `differences`.
_PREDICTION_FORMAT = 1
_RECORD = "run.json"
_REQUIRED = {"identity", "label", "model", "seed", "starting_weights", "split", "left_out", "trained"}


class Run:
    """One training, read from its folder. Reading it needs no TensorFlow.

    Args:
        folder: The folder that was given to `train` as `out`, or one below `runs/` in the output of `reproduce`.

    Attributes:
        folder: That folder, as a `Path`.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> brief = {"filters": 2, "batch_size": 8, "max_passes": 1, "max_steps": 1}  # a trial, too short to learn
        >>> _ = dsn_lite.train("deepsleepnet-lite", "nights", "runs/trial", settings=brief)
        >>> run = dsn_lite.Run("runs/trial")  # also in a later session
        >>> run
        <Run 'runs/trial': deepsleepnet-lite:uniform, trained; nights: 2 train, 1 validation, 1 test>
        >>> [night.probabilities.shape for night in run.results()]
        [(30, 5)]
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder = user_path(folder)

    def __repr__(self) -> str:
        try:
            record = Run(self.folder).record  # Read afresh, so that printing does not cache an unfinished record.
            nights = ", ".join(f"{len(record['split'][part])} {part}" for part in ("train", "validation", "test"))
            state = f"{record['label']}, {'trained' if record['trained'] else 'unfinished'}; nights: {nights}"
        except (InputError, KeyError, TypeError):
            state = "missing or damaged"
        return f"<Run {str(self.folder)!r}: {state}>"

    @property
    def model(self) -> Path:
        """The path of the trained model's file, which `stage` and `dsn_lite.keras.model` take."""
        return self.folder / archive.FILE_NAME

    @cached_property
    def record(self) -> dict[str, Any]:
        """The content of `run.json`, which holds the recipe, the seed, the versions, the split and the history."""
        path = self.folder / _RECORD
        try:
            record = json.loads(path.read_text(encoding="utf-8-sig"))
            check_format(path, record, "run", FORMAT)
            if missing := _REQUIRED - set(record):
                raise ValueError(f"it lacks {min(missing)}")
            if not all(type(record["recipe"][name]) is int for name in ("max_passes", "patience")):
                raise ValueError("its recipe is damaged")
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise InputError(
                f"{path} is not the record of a run ({cause}). Restore it, or choose another folder."
            ) from error
        return record

    def results(self, part: str = "test") -> list[NightResult]:
        """Read the predictions for the held-out nights.

        Args:
            part: The set of nights, "test" or "validation".

        Returns:
            One `~dsn_lite.training.results.NightResult` for each night that could be read. It has the night's `name`
            and `subject`, the scorer's `stages` of shape (epochs,), and `probabilities` of shape (epochs, 5).

        Raises:
            InputError: If the run is missing, unfinished or damaged.
        """
        if part not in ("test", "validation"):
            raise InputError(f"{part!r} is not a part that a run predicts. Choose test or validation.")
        keys = [night["key"] for night in self.record["split"][part]]
        results = [read_result(self, key) for key in keys if key not in self.record["left_out"]]
        if "epoch_split" not in self.record:
            return results
        return [own_epochs(night, EpochSplit(**self.record["epoch_split"]), part) for night in results]

    def summary(self) -> str:
        """Return the agreement on the held-out nights as text. After fine-tuning, it also gives that from before."""
        by_part = {part: results for part in ("validation", "test") if (results := self.results(part))}
        lines = [line for part, results in by_part.items() for line in describe_results(results, part)]
        return "\n".join(lines + describe_fine_tuning([self.record], by_part.get(held_out_part(self.record) or "", [])))


def own_epochs(night: NightResult, split: EpochSplit | Split, part: str) -> NightResult:
    """In a split by epoch, make the epochs of the other parts unscored."""
    own = split.share(part, night.name, night.stages)
    return replace(night, stages=np.where(own, night.stages, UNSCORED).astype(np.int8))


def pooled_agreement(results: Sequence[NightResult]) -> Agreement:
    """Measure agreement over all their epochs together."""
    return pooled([agreement(night.stages, night.probabilities.argmax(axis=1)) for night in results])


@contextmanager
def locked_run(folder: Path) -> Iterator[Run]:
    """Lock a run's folder for writing. A second process waits for the first."""
    notice = f"Another process is working in {folder}; waiting for it."
    with ExitStack() as lock:
        try:
            lock.enter_context(locked(folder / ".lock", lambda: say(notice)))
        except OSError as error:
            raise InputError(f"{folder} cannot be written: {error.strerror}. Choose another --out folder.") from error
        yield Run(folder)


def has_record(run: Run) -> bool:
    return (run.folder / _RECORD).exists()


def write_record(run: Run, record: dict[str, Any]) -> None:
    run.record = {"kind": "run", "format": FORMAT} | record
    write_text(run.folder / _RECORD, json.dumps(run.record, indent=1) + "\n")


def checkpoint_path(run: Run) -> Path:
    return run.folder / "checkpoint.npz"


def last_state_path(run: Run) -> Path:
    """Return where a finished run keeps its last checkpoint. A `checkpoint.npz` would mark the run as unfinished."""
    return run.folder / "last_state.npz"


def history_path(run: Run) -> Path:
    return run.folder / "history.png"


def own_files(run: Run) -> list[Path]:
    """List the files that a training writes or deletes at the top of its folder."""
    return [run.folder / _RECORD, run.model, checkpoint_path(run), last_state_path(run), history_path(run)]


def result_path(run: Run, key: str) -> Path:
    return run.folder / "predictions" / f"{Path(key).name}.npz"


def delete_results(run: Run) -> None:
    """Delete the predictions of the nights in the run's record. Other files in that folder are not ours."""
    for key in run.record["contents"]:
        result_path(run, key).unlink(missing_ok=True)


def write_result(run: Run, key: str, result: NightResult) -> None:
    description = {"name": result.name, "subject": result.subject, "onset": result.onset}
    arrays: dict[str, np.ndarray] = {
        "stages": result.stages,
        "probabilities": result.probabilities.astype(np.float32),
        "samples": result.samples.astype(np.float32),
    }
    if result.model_labelled.any():
        arrays["model_labelled"] = result.model_labelled
    write_arrays(result_path(run, key), "prediction", _PREDICTION_FORMAT, description, arrays)


def read_result(run: Run, key: str) -> NightResult:
    return read_result_file(result_path(run, key))


def is_result_file(path: Path) -> bool:
    """Return True for a night's predictions that a run stored, wherever they were copied to."""
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as stored:
        return {"description.json", "stages.npy", "probabilities.npy"} <= set(stored.namelist())
    return False


def read_result_file(path: Path) -> NightResult:
    remedy = "Delete it and repeat the command that made the run; the model is not trained again."
    with read_arrays(path, "prediction", _PREDICTION_FORMAT, remedy) as (stored, arrays):
        shape = len(arrays["stages"]), len(STAGES)
        values = arrays["probabilities"].reshape(shape), arrays["samples"].reshape(-1, *shape)
        by_model = arrays.get("model_labelled", np.zeros(shape[0])).astype(bool).reshape(shape[0])
        return NightResult(stored["name"], stored["subject"], stored["onset"], arrays["stages"], *values, by_model)
