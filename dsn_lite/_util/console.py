"""Progress bars and status lines. They go to standard error, so that results can be piped."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from rich.console import Console
from rich.text import Text

from dsn_lite.errors import printable

Item = TypeVar("Item")

_said: ContextVar[set[str] | None] = ContextVar("said", default=None)


class Terminal(Console):
    """A console that prints text literally. It interprets no markup, and no control character but the line break."""

    def __init__(self, *, stderr: bool = False) -> None:
        super().__init__(stderr=stderr, force_jupyter=False, highlight=False, markup=False, emoji=False)

    def render_str(self, text: str, **options: Any) -> Text:
        return super().render_str("\n".join(map(printable, text.split("\n"))), **options)


console = Terminal(stderr=True)


def say(message: str, style: str | None = None) -> None:
    console.print(message, style=style, soft_wrap=True)


def notify(message: str, style: str | None = None) -> None:
    """Print a message that many trainings would repeat. Within `without_repeats`, it is printed only once."""
    said = _said.get()
    if said is None or message not in said:
        say(message, style)
    if said is not None:
        said.add(message)


@contextmanager
def without_repeats() -> Iterator[None]:
    said = _said.get()
    token = _said.set(set() if said is None else said)
    try:
        yield
    finally:
        _said.reset(token)


@contextmanager
def progress_bar(label: str, total: float | None, *, in_bytes: bool = False) -> Iterator[Callable[[float], None]]:
    """Show a bar with the time left, on a terminal only. Yields a function that sets the amount done."""
    if not console.is_terminal:
        yield lambda done: None
        return
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.DownloadColumn() if in_bytes else progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(printable(label), total=total)
        yield lambda done: bar.update(task, completed=done)


def track(items: Iterable[Item], label: str, total: int) -> Iterator[Item]:
    with progress_bar(label, total) as show:
        for done, item in enumerate(items, 1):
            yield item
            show(done)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def describe_duration(seconds: float) -> str:
    for unit, size, limit in (("s", 1, 90), ("min", 60, 90), ("h", 3600, 48)):
        if seconds < size * limit:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds / 86_400:,.0f} days"
