"""The paper's printed numbers, for arithmetic between its tables."""

from pathlib import Path

from dsn_lite.claims.ledger import Cell
from dsn_lite.claims.printed import read_published


def printed(table: str) -> dict[Cell, str]:
    return read_published(Path(__file__).with_name("published") / f"{table}.csv")
