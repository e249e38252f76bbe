"""Data sets by name."""

import importlib
import pkgutil
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from dsn_lite._util.folders import PathLike, data_folder
from dsn_lite.datasets import public
from dsn_lite.datasets.dataset import Night, PublicDataset
from dsn_lite.datasets.own import own_nights
from dsn_lite.errors import InputError


@cache
def public_datasets() -> dict[str, PublicDataset]:
    """Collect the `DATASETS` of every module in `public/`, so that a new data set needs no registering."""
    modules = (importlib.import_module(f"{public.__name__}.{m.name}") for m in pkgutil.iter_modules(public.__path__))
    return {dataset.name: dataset for module in modules for dataset in module.DATASETS}


def public_dataset(name: str) -> PublicDataset:
    if name.lower() not in public_datasets():
        raise InputError(
            f"{name} is neither a path nor a public data set. The sets are: {', '.join(public_datasets())}."
        )
    return public_datasets()[name.lower()]


def find_nights(
    source: PathLike, *, data: PathLike | None = None, codes: str | None = None, column: str | int | None = None
) -> list[Night]:
    """The scored nights of a public set, or of your own folder, list or single recording.

    Args:
        source: A name from `dsn-lite data list`, or a path. Write `./hmc` for a folder with a set's name.
        data: Where public sets are found; by default `DSN_LITE_DATA`.
        codes, column: How to read your own scorings, as for `read_hypnogram`.
    """
    is_name = isinstance(source, str) and (
        source.lower() in public_datasets() or not Path(source).expanduser().exists()
    )
    if is_name:
        return public_dataset(str(source)).nights(data_folder(data))
    return own_nights(Path(source).expanduser(), codes, None if column is None else str(column))


def with_channels(nights: list[Night], channels: str | Sequence[str] | None) -> list[Night]:
    names = (channels,) if isinstance(channels, str) else tuple(channels or ())
    return [replace(night, channels=names) for night in nights] if names else nights
