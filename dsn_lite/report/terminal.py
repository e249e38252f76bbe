"""Tables for the terminal."""

from itertools import chain

from rich import box
from rich.table import Table
from rich.text import Text

from dsn_lite.report.markup import PaperTable


def plain_table(first: str, *numeric: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(Text(first), overflow="fold")
    for name in numeric:
        table.add_column(Text(name), justify="right", overflow="fold")
    return table


def unwrapped(table: Table) -> str:
    """Lay a plain table out without wrapping its cells. Rich takes a millisecond for each row, and this far less."""
    headings = [str(column.header).split("\n") for column in table.columns]
    depth, columns = max(map(len, headings)), []
    for heading, column in zip(headings, table.columns, strict=True):
        cells = [*[""] * (depth - len(heading)), *heading, *map(str, column.cells)]
        pad, width = str.rjust if column.justify == "right" else str.ljust, max(map(len, cells))
        columns.append([pad(cell, width) for cell in cells])
    return "\n".join(map("  ".join, zip(*columns, strict=True)))


def terminal_table(table: PaperTable) -> Table:
    """Convert a table for the terminal, with plain hyphens since it may lack the typographic signs."""
    shown = plain_table(*table.header)
    for row in chain(*table.groups):
        shown.add_row(*(cell.replace("−", "-").replace("–", "-") for cell in row))
    return shown
