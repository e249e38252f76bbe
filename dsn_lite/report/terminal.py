"""Checked tables in the terminal."""

from collections.abc import Iterator, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dsn_lite.claims.grid import Grid, GridCell, lay_out, tally
from dsn_lite.claims.ledger import Evidence
from dsn_lite.claims.table import CheckedTable

_MOST_ROWS = 24
# A terminal without these signs would print "?", which is the mark of an unchecked number.
_ASCII_SIGNS = str.maketrans("≥≤≈", "><~")


def print_tables(console: Console, tables: Sequence[CheckedTable]) -> None:
    for checked in tables:
        _print_table(console, checked)
    summary = plain_table("", "match", "differ", "unchecked")
    for checked in tables:
        summary.add_row(checked.key, *map(str, tally(checked.claims).values()))
    console.print()
    console.print(summary)


def plain_table(first: str, *numeric: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(Text(first), overflow="fold")
    for name in numeric:
        table.add_column(Text(name), justify="right", overflow="fold")
    return table


def _print_table(console: Console, checked: CheckedTable) -> None:
    """The rows that were trained, else those with a number of ours; of many, only those that differ."""
    grid = lay_out(checked)
    rows = {name: entries for name, entries in grid.rows.items() if any(entry.ours for entry in entries)}
    trained = (Evidence.RETRAINED, Evidence.REDUCED)
    shown = {
        name: row for name, row in rows.items() if any(c.evidence in trained for entry in row for c in entry.claims)
    } or rows
    if len(shown) > _MOST_ROWS:
        shown = {name: entries for name, entries in rows.items() if any(entry.differs for entry in entries)}
    if not shown:
        return
    console.print(f"\n{checked.paper.name}: {checked.table.title}", style="bold")
    signs = _ASCII_SIGNS if console.options.ascii_only else {}
    name_width = max(6, *map(len, shown))
    for block in _blocks(grid.columns, list(shown.values()), console.width - name_width):
        header = " " * name_width + "".join(f"{grid.columns[index]} ".rjust(width) for index, width in block.items())
        lines = [Text(header, "bold"), Text(("-" if console.options.ascii_only else "─") * len(header))]
        for name, entries in shown.items():
            # A space stands in for the mark, so that digits line up.
            published = (f"{entries[index].published} ".rjust(width) for index, width in block.items())
            ours = (_ours(entries[index], width, signs) for index, width in block.items())
            lines += [
                Text(name.ljust(name_width) + "".join(published)),
                Text.assemble("  ours".ljust(name_width), *ours, style="cyan"),
            ]
        console.print(*lines, sep="\n", soft_wrap=True)
    for line in Grid(grid.columns, shown).legend:
        console.print(line.translate(signs), style="dim", soft_wrap=True)
    if len(shown) < len(rows):
        console.print(f"index.html has all {len(grid.rows)} rows.", style="dim")


def _ours(entry: GridCell, width: int, signs: dict[int, int]) -> Text:
    text = entry.marked.translate(signs)
    return Text(text.ljust(len(entry.ours) + 1).rjust(width), "bold red" if entry.differs else "")


def _blocks(columns: list[str], rows: list[list[GridCell]], width: int) -> Iterator[dict[int, int]]:
    """Column widths by number, in groups that fit the terminal, so that no number is wrapped or cut."""
    block: dict[int, int] = {}
    used = 0
    for index, column in enumerate(columns):
        needed = 3 + max(len(column), *(max(len(row[index].published), len(row[index].ours)) for row in rows))
        if block and used + needed > width:
            yield block
            block, used = {}, 0
        block[index] = needed
        used += needed
    yield block
