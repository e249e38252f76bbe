"""Each paper has one folder here. Papers do not import each other."""

import importlib.util
import pkgutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from dsn_lite.errors import InputError

if TYPE_CHECKING:
    from dsn_lite.claims.table import Paper
    from dsn_lite.models.model import Model
    from dsn_lite.training.recipe import Preset


def all_papers() -> dict[str, "Paper"]:
    return {module.PAPER.name: module.PAPER for module in _modules("results.tables")}


def released_names() -> list[str]:
    return [name for module in _modules("weights") for name in module.RELEASED]


def released_model(name: str) -> Callable[[Path, bool], list["Model"]] | None:
    """Return a function that loads a released model's members, given the data folder and `exact`; or None.

    A paper with too many names to list in `RELEASED` parses them in its `with_suffixes`.
    """
    for module in _modules("weights"):
        wanted = {_folded(known): members for known, members in module.RELEASED.items()}.get(_folded(name))
        if wanted is None and hasattr(module, "with_suffixes"):
            wanted = module.with_suffixes(name)
        if wanted is not None:
            return partial(module.load, wanted)
    return None


def members_in_authors_format(path: Path, exact: bool) -> list["Model"]:
    """Load models from a path in a paper's authors' own format. The list is empty if no `load_path` recognises it."""
    readers = [module.load_path for module in _modules("weights") if hasattr(module, "load_path")]
    return [member for read in readers for member in read(path, exact)]


def register_settings() -> None:
    """Import each paper's settings classes, which registers the kinds that a stored model may name."""
    for name in ("preprocessing", "architecture"):
        list(_modules(name))


def all_presets() -> dict[str, "Preset"]:
    """Return every model that `dsn-lite train` can train, by name."""
    return {name: preset for module in _modules("recipe") for name, preset in module.PRESETS.items()}


def find_preset(name: str) -> "Preset":
    presets = all_presets()
    for known, preset in presets.items():
        if _folded(known) == _folded(name):
            return preset
    typed = _folded(name).partition(":")[0]  # a paper, or a variant without its paper
    variants = [known for known in presets if ":" in known and typed in _folded(known).split(":")]
    choices = variants or [known for known in presets if ":" not in known]
    raise InputError(f"{name!r} is not a model that can be trained. Choose from: {', '.join(choices)}.")


def _folded(name: str) -> str:
    return name.lower().replace("_", "-")


def _modules(name: str) -> Iterator[ModuleType]:
    """Import the module of this name from each paper that has one, so that a new folder needs no registering.

    Each is imported when it is reached, since staging with the default model need not wait for them all.
    """
    papers = [module.name for module in pkgutil.iter_modules(__path__) if module.ispkg]
    names = [f"{__name__}.{paper}.{name}" for paper in papers]
    return (importlib.import_module(name) for name in names if _exists(name))


def _exists(name: str) -> bool:
    parent = name.rpartition(".")[0]
    return bool(importlib.util.find_spec(parent) and importlib.util.find_spec(name))
