"""What `--model` names."""

from pathlib import Path

from dsn_lite.errors import InputError
from dsn_lite.folders import PathLike
from dsn_lite.models.archive import FILE_NAME, load_model
from dsn_lite.models.model import Model
from dsn_lite.papers import register_settings, released_models

DEFAULT_MODEL = "robustsleepnet"


def load_members(model: PathLike, data: Path, *, exact: bool = False) -> list[Model]:
    """One model, or the members of an ensemble, which take the same input."""
    released = released_models()
    if isinstance(model, str) and (name := model.lower().replace("-", "_")) in released:
        return released[name](data, exact)
    path = Path(model).expanduser()
    if not path.exists():
        raise InputError(f"{model} is neither a model's file or folder nor a released model: {', '.join(released)}.")
    if path.is_dir() and not (path := path / FILE_NAME).exists():
        raise InputError(f"{path} is missing. Let `dsn-lite train` finish, or give another folder.")
    register_settings()
    return [load_model(path)]
