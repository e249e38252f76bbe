"""A scoring's rows under their column names, whatever file they came from, and what the names mean."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple, TypeVar

from dsn_lite._util.text import Row, plain_name
from dsn_lite.errors import InputError
from dsn_lite.scorings.entries import Stated
from dsn_lite.scorings.vocabulary import keys, pattern, patterns, unit_seconds

TIME_ROLES = ("onset", "duration", "end", "epoch", "last_epoch")
_MOST_COLUMNS = 64  # how many columns are examined if their names are not recognised
Item = TypeVar("Item")


class Heading(NamedTuple):
    """The meaning of a column's name."""

    role: str | None = None  # a key of `columns` in the vocabulary
    doubt: int = 0  # of several columns with one role, the one with the lowest value is taken
    unit: float | None = None  # in seconds


@dataclass(frozen=True)
class ScoringTable:
    """The rows of a scoring and their column names. `names` is empty if there is no header."""

    path: Path
    names: list[str]
    rows: list[Row]
    stated: Stated = field(default_factory=Stated)
    row_word: str = "line"

    @cached_property
    def columns(self) -> list[int]:
        """Return the columns to examine: the first ones, and any later ones whose names are recognised."""
        width = max((len(row.cells) for row in self.rows), default=0)
        named = [column for column, name in enumerate(self.names) if heading(name).role]
        return sorted({*range(min(width, _MOST_COLUMNS)), *named[:_MOST_COLUMNS]})

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def title(self, column: int) -> str:
        return self.name(column) or f"column {column + 1}"

    def cells(self, column: int) -> list[str]:
        return [row.get(column) for row in self.rows]

    def named(self, *roles: str) -> list[int]:
        """Return the columns whose names have one of these roles, the most certain first."""
        matching = [column for column in self.columns if heading(self.name(column)).role in roles]
        return sorted(matching, key=lambda column: heading(self.name(column)).doubt)

    def place(self, row: Row) -> str:
        return f"{self.row_word} {row.line}"

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.path}, {self.place(row)}: {message}")


@lru_cache(maxsize=1024)
def heading(name: str) -> Heading:
    words = pattern(r"\b(hh? mm ss.*|\d+ ?{seconds})$").sub("", plain_name(name[:80])).split()
    unit = unit_seconds(words[-1]) if words else None
    if unit is not None:
        words = words[:-1] or ["time"]
    text = "".join(word for word in words if not pattern("{filler}").fullmatch(word))
    for role in keys("columns"):
        for doubt, names in enumerate(patterns("columns", role)):
            if names.fullmatch(text):
                return Heading(role, doubt, unit)
    return Heading(unit=unit)


def mentions(name: str, words: str) -> bool:
    """Return True if a word of the name is among `words`, such as `{automatic}`."""
    return any(pattern(rf"({words})\d*").fullmatch(word) for word in plain_name(name[:80]).split())


def may_name_stages(name: str) -> bool:
    return heading(name).role == "stage" or mentions(name, "{sleep}?{stage}|{hypnogram}|{scorer}|{automatic}")


def share(items: Iterable[Item], holds: Callable[[Item], object] = bool) -> float:
    outcomes = [bool(holds(item)) for item in items]
    return sum(outcomes) / len(outcomes) if outcomes else 0.0
