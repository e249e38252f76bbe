"""The command line or Python call in progress, which is stored in the record of every run that it trains."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from numbers import Real
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_command: ContextVar[str] = ContextVar("command", default="")


def current_command() -> str:
    return _command.get()


@contextmanager
def as_command(text: str) -> Iterator[None]:
    """Set the current command for this block, unless one is set already, as when the CLI calls a public function."""
    token = _command.set(current_command() or text)
    try:
        yield
    finally:
        _command.reset(token)


def recorded(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make each call of a public function the current command."""

    @wraps(function)
    def call(*positional: Arguments.args, **named: Arguments.kwargs) -> Result:
        arguments = [*map(_written, positional), *(f"{name}={_written(value)}" for name, value in named.items())]
        with as_command(f"dsn_lite.{function.__name__}({', '.join(arguments)})"):
            return function(*positional, **named)

    return call


def _written(value: object) -> str:
    """Write a value as Python, or as `<Type>` if it is an object such as a Keras model or a night."""
    if isinstance(value, str | os.PathLike):
        return repr(os.fspath(value))
    if value is None or isinstance(value, Real):
        return str(value)
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_written(key)}: {_written(item)}' for key, item in value.items())}}}"
    if isinstance(value, list | tuple):
        items = list(map(_written, value))
        are_alike = len(items) > 1 and len(set(items)) == 1 and items[0].startswith("<")
        return f"[{len(items)} × {items[0]}]" if are_alike else f"[{', '.join(items)}]"
    return f"<{type(value).__name__}>"
