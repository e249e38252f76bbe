"""Reaching the Dask scheduler that `--scheduler` names."""

from typing import TYPE_CHECKING

from dsn_lite.errors import InputError

if TYPE_CHECKING:
    from distributed import Client


def connect(scheduler: str) -> "Client":
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'dask[distributed]'") from error
    try:
        return Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler} ({error}). Check the address.") from error
