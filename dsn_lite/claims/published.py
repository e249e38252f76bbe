"""The transcribed tables: CSV with a row's name first, one number a cell as printed, and `#` comments."""

import csv
from functools import cache
from pathlib import Path

from dsn_lite.claims.ledger import Cell


@cache
def read_published(path: Path) -> dict[Cell, str]:
    if not path.exists():
        return {}  # a figure that prints no numbers
    lines = [line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
    (_, *columns), *rows = csv.reader(lines)
    return {(row, column): text for row, *cells in rows for column, text in zip(columns, cells, strict=True) if text}


def read_numbers(path: Path) -> dict[Cell, float]:
    return {cell: float(text) for cell, text in read_published(path).items()}
