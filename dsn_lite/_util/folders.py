"""Where data and caches live, and how files are found in them."""

import os
from collections.abc import Iterator
from pathlib import Path

import platformdirs

PathLike = str | os.PathLike[str]


def data_folder(chosen: PathLike | None = None) -> Path:
    """The folder where outside data is found and fetched to."""
    return _folder(chosen or os.environ.get("DSN_LITE_DATA") or platformdirs.user_data_dir("dsn-lite"))


def cache_folder() -> Path:
    """The folder for what can be rebuilt."""
    return _folder(os.environ.get("DSN_LITE_CACHE") or platformdirs.user_cache_dir("dsn-lite"))


def is_offline() -> bool:
    return os.environ.get("DSN_LITE_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")


def walk_files(folder: Path) -> Iterator[Path]:
    """Every file below `folder`, sorted, through links, without hidden files and macOS litter."""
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
    return Path(os.path.abspath(Path(path).expanduser()))  # noqa: PTH100 - keeps the user's links in messages
