"""The one resolver of trained models: a released model's name, a file, a run, or a live Keras model."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dsn_lite._util.folders import PathLike
from dsn_lite.errors import InputError
from dsn_lite.models.archive import FILE_NAME, load_model
from dsn_lite.models.model import Model
from dsn_lite.papers import members_in_authors_format, register_settings, released_model, released_names

DEFAULT_MODEL = "robustsleepnet"


# A name, a path, a `Run`, or a model from `dsn_lite.keras`, whose class cannot be named without loading TensorFlow.
ModelSource = Any


def load_members(model: ModelSource, data: Path, *, exact: bool = False) -> list[Model]:
    """Return one model, or the members of an ensemble, which take the same input."""
    if is_keras(model):
        from dsn_lite.models.keras_model import as_model

        return [as_model(model)]
    model = getattr(model, "folder", model)  # of a Run
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"{type(model).__name__} is no model. Give a name, a path, or a model from dsn_lite.keras.")
    if load := _released(model):
        return load(data, exact)
    path = Path(model).expanduser()
    if not path.exists():
        names = ", ".join(released_names())
        raise InputError(f"{model} is neither a model's file or folder nor a released model: {names}.")
    stored = path / FILE_NAME if path.is_dir() else path
    if not (path / FILE_NAME).exists() and (members := members_in_authors_format(path, exact)):
        return members
    if not stored.exists():
        raise InputError(
            f"{stored} is missing. Let `dsn-lite train` finish, or give another folder: a run's, or that of a fold "
            "of DeepSleepNet-Lite's authors, with its checkpoint's .index file."
        )
    register_settings()
    return [load_model(stored)]


def is_keras(model: ModelSource) -> bool:
    return any(kind.__module__.startswith("keras.") for kind in type(model).__mro__)


def portable_name(model: str) -> str:
    """What names the same model from another working folder."""
    return model if _released(model) else str(Path(model).expanduser().absolute())


def _released(model: PathLike) -> Callable[[Path, bool], list[Model]] | None:
    path = Path(model)
    # Release 0.1 knew no model of this name, so a user's own run may have it, and keeps it.
    is_own = path.name.lower().startswith("deepsleepnet") and (path.is_file() or (path / FILE_NAME).exists())
    return released_model(model) if isinstance(model, str) and not is_own else None
