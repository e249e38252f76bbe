"""What the package raises and warns. Each message names the file, the cause and the remedy."""

import re
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

# What a warning about a night can be about. A night's record stores these words, and `analysis/flags.py` explains them.
Topic = Literal["no_eeg", "short", "dead", "parts", "file", "amplitude", "leads", "gaps", "faults", "lights", "unlit"]

_collector: ContextVar[tuple[list[str], bool] | None] = ContextVar("collector", default=None)
_kinds: ContextVar[Counter[tuple[str, int, str]] | None] = ContextVar("kinds", default=None)
# What a terminal obeys or breaks a line at, and the marks that reverse the direction of writing.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """One line, with control characters spelled out: a file's name or content must not steer the terminal."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


class DsnLiteError(Exception):
    """The base of all errors that a user can correct. Each message names the cause and a remedy.

    Example:
        >>> import dsn_lite
        >>> try:
        ...     dsn_lite.read_recording("absent.edf")
        ... except dsn_lite.DsnLiteError as error:
        ...     print(error)
        absent.edf ...
    """

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(DsnLiteError, ValueError):
    """A file or an argument cannot be used. It is also a `ValueError`.

    Example:
        >>> import dsn_lite
        >>> dsn_lite.Hypnogram([0, 7])
        Traceback (most recent call last):
        dsn_lite.errors.InputError: 7, at epoch 1, is not a stage of a hypnogram...
    """


class MissingDataError(DsnLiteError):
    """A data set or a released file is not in the data folder, and could not be downloaded.

    Example:
        >>> import dsn_lite
        >>> dsn_lite.find_nights("shhs1", data="empty-folder")
        Traceback (most recent call last):
        dsn_lite.errors.MissingDataError: ...
    """


class LightInstallError(DsnLiteError, ModuleNotFoundError):
    """The work needs Keras or a backend that is not installed, as in the light install."""


class DeviceError(DsnLiteError):
    """The device cannot do the work. That is no fault of one night, so it stops a whole batch of them."""


class DeviceMemoryError(DeviceError):
    """The backend ran out of memory, on a GPU or on the CPU."""


class DataWarning(UserWarning):
    """Something in the input was repaired, was left out or looks wrong. The work went on.

    Example:
        To stop at the first such warning, turn it into an error.

        >>> import warnings
        >>> import dsn_lite
        >>> with warnings.catch_warnings(action="error", category=dsn_lite.DataWarning):
        ...     dsn_lite.evaluate(dsn_lite.Hypnogram([0, 2]), dsn_lite.Hypnogram([0, 2, 2, 2, 3, 3]))
        Traceback (most recent call last):
        dsn_lite.errors.DataWarning: ...
    """


class Message(str):
    """The text of a warning, together with its topic."""

    about: Topic


def warn(message: str, about: Topic | None = None, *, case: str = "") -> None:
    """Give a `DataWarning`. For a night that is being staged, `about` names its flag on the cohort's page.

    Within `each_kind_once`, each `case` is a kind of its own.
    """
    if about:
        message = Message(message)
        message.about = about
    collected, quietly = _collector.get() or ([], False)
    collected.append(message)
    if not quietly and _is_first_of_its_kind(case):
        warnings.warn(printable(message), DataWarning, stacklevel=3)


def _is_first_of_its_kind(case: str) -> bool:
    """A warning's kind is the line that gives it."""
    if (counts := _kinds.get()) is None:
        return True
    caller = sys._getframe(2)
    kind = caller.f_code.co_filename, caller.f_lineno, case
    counts[kind] += 1
    return counts[kind] == 1


@contextmanager
def each_kind_once() -> Iterator[None]:
    """For work that repeats itself on many nights: show the first warning of each kind, and count the others."""
    counts: Counter[tuple[str, int, str]] = Counter()
    token = _kinds.set(counts)
    try:
        yield
    finally:
        _kinds.reset(token)
    if repeated := counts.total() - len(counts):
        warn(f"{repeated} more warning(s) of the kinds above, about other nights or models, are not shown.")


@contextmanager
def collected_warnings(*, quietly: bool = False) -> Iterator[list[str]]:
    """Keep the messages of `warn`, whatever the user's filters; `quietly` keeps them from being shown."""
    messages: list[str] = []
    token = _collector.set((messages, quietly))
    try:
        yield messages
    finally:
        _collector.reset(token)
