"""What `--model` names."""

from pathlib import Path

from dsn_lite.errors import InputError
from dsn_lite.folders import PathLike
from dsn_lite.papers import released_models
from dsn_lite.training.model import Model

DEFAULT_MODEL = "robustsleepnet"


def load_members(model: PathLike, data: Path, *, exact: bool = False) -> list[Model]:
    """One model, or the members of an ensemble, which take the same input."""
    released = released_models()
    if (name := str(model).lower().replace("-", "_")) in released:
        return released[name](data, exact)
    raise InputError(f"{model} is not a model. The released ones are: {', '.join(released)}.")
