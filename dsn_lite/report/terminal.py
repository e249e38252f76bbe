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


def terminal_table(table: PaperTable) -> Table:
    """A terminal may lack the typographic signs."""
    shown = plain_table(*table.header)
    for row in chain(*table.groups):
        shown.add_row(*(cell.replace("−", "-").replace("–", "-") for cell in row))
    return shown
