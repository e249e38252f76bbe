"""Loading a trained model from a released model's name, a file, a run, or a Keras model in memory."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from dsn_lite._util.folders import PathLike, user_path
from dsn_lite._util.outputs import own_outputs, write_bytes, write_text
from dsn_lite.errors import InputError
from dsn_lite.models.archive import FILE_NAME, load_model
from dsn_lite.models.arrays import check_format
from dsn_lite.models.model import Model
from dsn_lite.papers import members_in_authors_format, register_settings, released_model, released_names

DEFAULT_MODEL = "robustsleepnet"
_VOTERS, _VOTERS_FORMAT = "ensemble.json", 1


# A name, a path, a `Run`, or a model from `dsn_lite.keras`, whose class cannot be named without loading TensorFlow.
ModelSource = Any


def load_members(model: ModelSource, data: Path, *, exact: bool = False) -> list[Model]:
    """Return one model, or the members of an ensemble, which take the same input."""
    if is_keras(model):
        from dsn_lite.models.keras_model import as_model

        return [as_model(model)]
    model = getattr(model, "folder", model)  # of a Run or a CrossValidation
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"{type(model).__name__} is no model. Give a name, a path, or a model from dsn_lite.keras.")
    if load := _released(model):
        return load(data, exact)
    path = user_path(model)
    if not path.exists():
        names = ", ".join(released_names())
        raise InputError(f"{model} is neither a model's file or folder nor a released model: {names}.")
    if parts := voters_of(path) or _fold_models(path):
        return [member for part in parts for member in load_members(part, data, exact=exact)]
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


def write_voters(folder: Path, models: Mapping[str, Path]) -> None:
    """Store an ensemble that decides by majority vote: a copy of each model, by its name, and their list."""
    files = {f"{name}.dsn": path for name, path in models.items()}
    with own_outputs():
        for name, path in files.items():
            write_bytes(folder / name, path.read_bytes())
        listing = {"kind": "ensemble", "format": _VOTERS_FORMAT, "members": list(files)}
        write_text(folder / _VOTERS, json.dumps(listing, indent=1) + "\n")


def voters_of(model: ModelSource) -> list[Path]:
    """Return the members' files if this is a folder from `write_voters`, or the output of `cross-cohort`."""
    if not isinstance(model, str | os.PathLike) or _released(model):
        return []
    given = user_path(model)
    places = (given, given / _VOTERS, given / "ensemble" / _VOTERS)
    if (path := next((place for place in places if place.name == _VOTERS and place.is_file()), None)) is None:
        return []
    try:
        listing = json.loads(path.read_bytes())
        check_format(path, listing, "ensemble", _VOTERS_FORMAT)
        members = [path.with_name(name) for name in listing["members"]]
        if not members or any(member.suffix != ".dsn" for member in members):
            raise ValueError("its members are not .dsn files")
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a list of models ({error}). Run `dsn-lite cross-cohort` again.") from error
    return members


def _fold_models(folder: Path) -> list[Path]:
    """Return each fold's model if this is the folder of `train --folds`, and nothing for any other path."""
    record = folder / "fold-1" / "run.json"
    if not record.is_file() or (folder / FILE_NAME).exists():
        return []
    try:
        count = int(json.loads(record.read_bytes())["folds"])
    except (OSError, ValueError, KeyError, TypeError, OverflowError) as error:
        raise InputError(f"{record} is not the record of a fold ({error}). Give one fold's folder.") from error
    models = []
    for fold in range(1, count + 1):
        if not (model := folder / f"fold-{fold}" / FILE_NAME).exists():
            raise InputError(
                f"{folder} has no model for fold {fold} of {count}. Let `dsn-lite train --folds` finish, or give "
                "the folder of a finished fold."
            )
        models.append(model)
    return models


def is_keras(model: ModelSource) -> bool:
    return any(kind.__module__.startswith("keras.") for kind in type(model).__mro__)


def portable_name(model: str) -> str:
    """Return a name or path that refers to the same model from any working folder."""
    return model if _released(model) else str(user_path(model).absolute())


def _released(model: PathLike) -> Callable[[Path, bool], list[Model]] | None:
    path = Path(model)
    # A user's own run may be called deepsleepnet, and then takes precedence over the released model of that name.
    is_own = path.name.lower().startswith("deepsleepnet") and (path.is_file() or (path / FILE_NAME).exists())
    return released_model(model) if isinstance(model, str) and not is_own else None
