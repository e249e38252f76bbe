"""Reporting a damaged file. Its readers, such as zipfile, pickle and NumPy, raise errors of nearly any kind."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dsn_lite.errors import DsnLiteError, InputError


@contextmanager
def reporting_damage(message: Callable[[Exception], str]) -> Iterator[None]:
    """Turn any error that is not one of ours into an `InputError`, with the message that is made from it."""
    try:
        yield
    except DsnLiteError:
        raise
    except Exception as error:
        raise InputError(message(error)) from error


def cause_of(error: Exception, *, with_type: bool = False) -> str:
    """Word an error as part of a sentence. An error of the system gives its reason, without the path."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    if with_type:
        return f"{type(error).__name__}: {error}"
    return str(error).strip('"').rstrip(".") or type(error).__name__
