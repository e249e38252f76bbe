"""Data sets by name."""

import importlib
import pkgutil
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from dsn_lite._util.folders import PathLike, data_folder, user_path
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
    """Find the scored nights of a public data set, or of your own folder, list or single recording.

    Args:
        source: A path, or the name of a public data set such as "sleep-edf-2013"; `dsn-lite data list` shows them. In a
            folder, each scoring is named after its recording, as `night1.scoring.csv` is after `night1.edf`. Write
            "./hmc" for a folder that has a data set's name.
        data: The folder that holds public data sets and released weights. The default is the environment variable
            `DSN_LITE_DATA`, or else the user's data folder.
        codes: What the integers and unknown words in the scorings mean, such as "0=W,1=N1,2=N2,3=N3,5=REM". See
            `read_hypnogram`.
        column: The name of the column or scorer to read, where a scoring has several.

    Returns:
        A list of `Night` objects. `train` takes it, or any part of it.

    Raises:
        InputError: If the source is neither a path nor a data set, or holds no scored night.
        MissingDataError: If the public data set is not in the data folder.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> [night.name for night in dsn_lite.find_nights("nights")][:2]
        ['simulated-d01-30x0', 'simulated-d02-30x0']
    """
    path = user_path(source)
    is_name = isinstance(source, str) and (source.lower() in public_datasets() or not path.exists())
    if is_name:
        return public_dataset(str(source)).nights(data_folder(data))
    return own_nights(path, codes, None if column is None else str(column))


def with_channels(nights: list[Night], channels: str | Sequence[str] | None) -> list[Night]:
    names = (channels,) if isinstance(channels, str) else tuple(channels or ())
    return [replace(night, channels=names) for night in nights] if names else nights
