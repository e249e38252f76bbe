"""The ledger in the terminal: its summary, and the checked tables."""

from collections.abc import Iterator, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dsn_lite.claims.conclusions import Standing
from dsn_lite.claims.grid import Grid, GridCell, lay_out, tally
from dsn_lite.claims.ledger import Evidence
from dsn_lite.claims.summary import TOP_FINDINGS, PaperSummary, by_paper, counted, headline, ranked_findings
from dsn_lite.claims.table import CheckedTable

_STYLES = {Standing.HOLDS: "green", Standing.INCONCLUSIVE: "yellow", Standing.FAILS: "bold red"}
_LABEL_WIDTH = 14

_MOST_ROWS = 24
# A terminal without these signs would print "?", which is the mark of an unchecked number.
_ASCII_SIGNS = str.maketrans("≥≤≈", "><~")


def print_summary(console: Console, tables: Sequence[CheckedTable]) -> None:
    papers = by_paper(tables)
    lines = [Text(headline(tables), "bold"), *_most_important(tables)]
    for summary in papers:
        lines += [Text(), *_paper(summary)]
    if any(found.is_self_reported for summary in papers for found in summary.conclusions.values()):
        lines += [Text(), Text("* The only evidence is the paper's own tables, or its authors' summaries.", "dim")]
    console.print(*lines, sep="\n", soft_wrap=True)


def _most_important(tables: Sequence[CheckedTable]) -> Iterator[Text]:
    for rank, finding in enumerate(ranked_findings(tables)[:TOP_FINDINGS], 1):
        example = finding.example
        yield Text(f"{rank}. {finding.cause.title}")
        yield Text(f"   {finding.paper}, {example.claim.row}, {example.claim.column}: ", "dim").append(
            f"{example.claim.published}, ours {example.ours}"
        )


def _paper(summary: PaperSummary) -> Iterator[Text]:
    yield Text.assemble((summary.paper.name, "bold"), f": {summary.counts}")
    for statement, found in summary.conclusions.items():
        yield _line(found.verdict, _STYLES.get(found.verdict, "dim"), statement + " *" * found.is_self_reported)
    findings = summary.findings
    for finding in findings[:TOP_FINDINGS]:
        yield _line("finding", "cyan", finding.cause.title)
    if rest := findings[TOP_FINDINGS:]:
        yield _line("", "", f"and {counted(len(rest), 'lesser finding')}")


def _line(label: str, style: str, text: str) -> Text:
    return Text.assemble("  ", (label.ljust(_LABEL_WIDTH), style), text)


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
