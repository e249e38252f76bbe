"""Where data and caches live, and how files are found in them."""

import os
from collections.abc import Iterator
from pathlib import Path

import platformdirs

PathLike = str | os.PathLike[str]


def user_path(given: PathLike) -> Path:
    """Return a path that a user gave, in which `~` is the home folder, unless the path exists as it is written."""
    if os.fspath(given).startswith("~") and not os.path.lexists(given):
        return with_home(given)
    return Path(given)


def with_home(path: PathLike) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 - `Path.expanduser` raises for a name such as ~night.edf


def data_folder(chosen: PathLike | None = None) -> Path:
    """Return the folder in which data sets and released models are looked for, and to which they are fetched."""
    return _folder(chosen or os.environ.get("DSN_LITE_DATA") or platformdirs.user_data_dir("dsn-lite"))


def cache_folder() -> Path:
    """Return the folder for files that can be rebuilt."""
    return _folder(os.environ.get("DSN_LITE_CACHE") or platformdirs.user_cache_dir("dsn-lite"))


def is_offline() -> bool:
    return os.environ.get("DSN_LITE_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")


def walk_files(folder: Path) -> Iterator[Path]:
    """Yield every file below `folder`, sorted and following links. Hidden files and `__MACOSX` are skipped."""
    visited = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if real in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))


def _folder(path: PathLike) -> Path:
    return Path(os.path.abspath(with_home(path)))  # noqa: PTH100 - keeps the user's links in messages
