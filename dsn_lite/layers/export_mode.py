"""Layers that are made for export take the form that ONNX Runtime runs fastest. Their weights are the same."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_exporting = ContextVar("exporting", default=False)


@contextmanager
def exporting() -> Iterator[None]:
    token = _exporting.set(True)
    try:
        yield
    finally:
        _exporting.reset(token)


def is_exporting() -> bool:
    return _exporting.get()
