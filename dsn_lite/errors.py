"""What the package raises and warns. Each message names the file, the cause and the remedy."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collector: ContextVar[tuple[list[str], bool] | None] = ContextVar("collector", default=None)


class DsnLiteError(Exception):
    """Base of the errors that a user can mend; the command prints them without a traceback."""


class InputError(DsnLiteError, ValueError):
    """A file or an argument cannot be used."""


class MissingDataError(DsnLiteError):
    """An outside file is not in the data folder and could not be fetched."""


class DataWarning(UserWarning):
    """Something in the input was repaired, left out or looks wrong."""


def warn(message: str) -> None:
    collected, quietly = _collector.get() or ([], False)
    collected.append(message)
    if not quietly:
        warnings.warn(message, DataWarning, stacklevel=3)


@contextmanager
def collected_warnings(*, quietly: bool = False) -> Iterator[list[str]]:
    """Keep the messages of `warn`, whatever the user's filters; `quietly` keeps them from being shown."""
    messages: list[str] = []
    token = _collector.set((messages, quietly))
    try:
        yield messages
    finally:
        _collector.reset(token)
