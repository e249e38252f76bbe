"""Recording which outside files some work has read, so that its results can name them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_sources: ContextVar[set[str] | None] = ContextVar("sources", default=None)


@contextmanager
def recorded_sources() -> Iterator[set[str]]:
    """Record the address of each outside file that is read, whether or not it had to be fetched."""
    sources: set[str] = set()
    token = _sources.set(sources)
    try:
        yield sources
    finally:
        _sources.reset(token)


def note_sources(addresses: Iterable[str]) -> None:
    """Tell `recorded_sources` of these addresses."""
    if (sources := _sources.get()) is not None:
        sources.update(addresses)
