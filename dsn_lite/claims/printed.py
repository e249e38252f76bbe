"""A paper's printed numbers: reading the transcribed tables, what rounding hides, and arithmetic on them.

A transcribed table is a CSV file with a row's name first, one number a cell as printed, and `#` comments.
"""

import csv
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from functools import cache
from pathlib import Path
from typing import NamedTuple

from dsn_lite.claims.ledger import Cause, Cell, Evidence, Value

Numbers = Mapping[Cell, float]


class Rounding(Enum):
    """How a paper shortens its numbers, in the words that the reports use."""

    NEAREST = "It rounds to the nearest last digit."
    NEAREST_OR_CUT = "It rounds some numbers and cuts others off, so either matches."
    BY_HAND = "It rounds some numbers, a few of them twice (82.947 to 83.0), and cuts others off; each matches."

    def span(self, printed: str) -> tuple[float, float]:
        """Return the lowest and the highest number that could have been printed like this."""
        number, half = float(printed), half_step(printed)
        inward = half * (1.1 if self == Rounding.BY_HAND else 1)
        outward = half * (1 if self == Rounding.NEAREST else 2 - 1e-6)  # Cutting off loses less than a whole step.
        return (number - outward, number + inward) if printed.startswith("-") else (number - inward, number + outward)


def half_step(printed: str) -> float:
    """Return the most that rounding can have moved a number: 0.05 for `89.9`, 500 for `9.3e4`."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def from_printed(
    formula: Callable[[Numbers], Numbers],
    printed: Mapping[Cell, str],
    note: str,
    cause: Cause | str,
    exact: Numbers | None = None,
    rounding: Rounding = Rounding.NEAREST,
) -> dict[Cell, Value]:
    """Apply a formula to printed numbers. `exact` are inputs without rounding, such as counts.

    Each result's slack is the sum of how far each input's rounding can move it.
    """
    numbers = {cell: float(text) for cell, text in printed.items()} | dict(exact or {})
    results = formula(numbers)
    moved = [formula(numbers | {cell: max(rounding.span(text), key=abs)}) for cell, text in printed.items()]
    return {
        cell: Value(number, Evidence.ARITHMETIC, sum(abs(other[cell] - number) for other in moved), note, cause)
        for cell, number in results.items()
    }


@cache
def read_published(path: Path) -> dict[Cell, str]:
    if not path.exists():
        return {}  # a figure that prints no numbers
    lines = [line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
    (_, *columns), *rows = csv.reader(lines)
    return {(row, column): text for row, *cells in rows for column, text in zip(columns, cells, strict=True) if text}


class Rerun(NamedTuple):
    """Other people's results for the same experiment. They are shown beside the paper's, and decide no verdict."""

    source: str  # who ran it, and how it differs
    figures: dict[Cell, str]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for _, column in self.figures))

    @property
    def rows(self) -> dict[str, list[str]]:
        return {row: [self.figures[row, column] for column in self.columns] for row, _ in self.figures}


@dataclass(frozen=True)
class Published:
    """A paper's transcribed tables, in the folder `published` below `folder`."""

    folder: Path

    def text(self, table: str) -> dict[Cell, str]:
        return read_published(self.folder / "published" / f"{table}.csv")

    def numbers(self, table: str) -> dict[Cell, float]:
        return {cell: float(text) for cell, text in self.text(table).items()}

    def rerun(self) -> Rerun | None:
        """Read `rerun.csv`, whose comments give its source."""
        if not (figures := self.text("rerun")):
            return None
        lines = (self.folder / "published" / "rerun.csv").read_text(encoding="utf-8").splitlines()
        return Rerun(" ".join(line[1:].strip() for line in lines if line.startswith("#")), figures)
