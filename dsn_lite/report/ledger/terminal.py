"""The ledger in the terminal: its summary, and the checked tables."""

from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.text import Text

from dsn_lite._util.console import counted
from dsn_lite.claims.grid import Grid, GridCell, by_source, lay_out, tally
from dsn_lite.claims.ledger import Evidence, Grade
from dsn_lite.claims.summary import (
    CAUTION,
    CONSISTENT,
    TOP_FINDINGS,
    PaperSummary,
    by_paper,
    headline,
    headline_findings,
    is_simulation,
    ranked_findings,
)
from dsn_lite.claims.table import CheckedTable
from dsn_lite.report.terminal import plain_table

_STYLES = {"holds": "green", "inconclusive": "yellow", "fails": "bold red", "inconsistent": "red", "consistent": "blue"}
_GRADE_STYLES = {Grade.CONSISTENT: "blue", Grade.DIFFERENT: "bold red", Grade.UNCHECKED: "dim"}
_LABEL_WIDTH = 14
_BY_THE_CAUSE = "  by the cause"

_MOST_ROWS = 24
# A terminal without these signs would print "?", which is the mark of an unchecked number.
_ASCII_SIGNS = str.maketrans("≥≤≈", "><~")


def print_summary(console: Console, tables: Sequence[CheckedTable]) -> None:
    papers = by_paper(tables)
    lines = [Text(headline(tables), "bold"), *_most_important(tables)]
    for summary in papers:
        lines += [Text(), *_paper(summary)]
    words = {judged.word for summary in papers for judged in summary.conclusions.values()}
    if Grade.CONSISTENT in words or any(checked.is_self_reported for checked in tables):
        lines += [Text(), Text(CONSISTENT, "blue")]
    if ranked_findings(tables):
        lines.append(Text(CAUTION, "dim"))
    console.print(*lines, sep="\n", soft_wrap=True)


def _most_important(tables: Sequence[CheckedTable]) -> Iterator[Text]:
    for rank, finding in enumerate(headline_findings(tables), 1):
        claim = finding.example.claim
        yield Text(f"{rank}. {finding.cause.title}")
        yield Text(f"   {finding.paper}, {claim.row}, {claim.column}: ", "dim").append(finding.example.comparison)


def _paper(summary: PaperSummary) -> Iterator[Text]:
    yield Text.assemble((summary.paper.name, "bold"), f": {summary.counts}")
    for statement, judged in summary.shown_conclusions.items():
        yield _line(judged.word, _STYLES.get(judged.word, "dim"), statement)
    findings = summary.findings
    for finding in findings[:TOP_FINDINGS]:
        yield _line("finding" if finding.is_shown else "unexplained", "cyan", finding.cause.title)
    if rest := findings[TOP_FINDINGS:]:
        yield _line("", "", f"and {counted(len(rest), 'lesser finding')}")


def _line(label: str, style: str, text: str) -> Text:
    return Text.assemble("  ", (label.ljust(_LABEL_WIDTH), style), text)


def print_tables(console: Console, tables: Sequence[CheckedTable]) -> None:
    for checked in tables:
        _print_table(console, checked)
    if len(tables) > 1 and not is_simulation(tables):
        summary = plain_table("", *Grade)
        for checked in tables:
            summary.add_row(checked.key, *map(str, tally(checked.claims).values()))
        console.print()
        console.print(summary)


def _print_table(console: Console, checked: CheckedTable) -> None:
    """Print the rows that were trained, or else those with a number of ours. Of many rows, print those that differ."""
    grid = lay_out(checked)
    rows = {name: entries for name, entries in grid.rows.items() if any(entry.beside for entry in entries)}
    trained = (Evidence.RETRAINED, Evidence.REDUCED)
    shown = {
        name: row for name, row in rows.items() if any(c.evidence in trained for entry in row for c in entry.claims)
    } or rows
    if len(shown) > _MOST_ROWS:
        shown = {name: entries for name, entries in rows.items() if any(entry.differs for entry in entries)}
    if not shown and not checked.to_reproduce:
        return
    console.print(f"\n{checked.paper.name}: {checked.table.title}", style="bold")
    if shown:
        _print_rows(console, Grid(grid.columns, shown))
    if len(shown) < len(rows):
        console.print(f"index.html has all {len(grid.rows)} rows.", style="dim")
    for remark in filter(None, [checked.source, checked.to_reproduce]):
        console.print(Text(remark), soft_wrap=True)


def _print_rows(console: Console, grid: Grid) -> None:
    shown = grid.rows
    signs = _ASCII_SIGNS if console.options.ascii_only else {}
    name_width = max(
        *map(len, [_BY_THE_CAUSE, *shown]), *(2 + len(cell.source) for row in shown.values() for cell in row)
    )
    for block in _blocks(grid.columns, list(shown.values()), console.width - name_width):
        header = " " * name_width + "".join(f"{grid.columns[index]} ".rjust(width) for index, width in block.items())
        lines = [Text(header, "bold"), Text(("-" if console.options.ascii_only else "─") * len(header))]
        for name, entries in shown.items():
            # A space stands in for the mark, so that digits line up.
            published = (f"{entries[index].published} ".rjust(width) for index, width in block.items())
            lines.append(Text(name.ljust(name_width) + "".join(published)))
            for source, cells in by_source(entries).items():
                beside = (_beside(cells[index], width, signs) for index, width in block.items())
                lines.append(Text.assemble((f"  {source}".ljust(name_width), "dim"), *beside))
            if any(entries[index].by_the_cause for index in block):
                predicted = (f"{entries[index].by_the_cause} ".rjust(width) for index, width in block.items())
                lines.append(Text(_BY_THE_CAUSE.ljust(name_width) + "".join(predicted), "dim"))
        console.print(*lines, sep="\n", soft_wrap=True)
    for line in grid.legend:
        console.print(line.translate(signs), style="dim", soft_wrap=True)


def _beside(entry: GridCell, width: int, signs: dict[int, int]) -> Text:
    text = entry.marked.translate(signs)
    return Text(text.ljust(len(entry.beside) + 1).rjust(width), _GRADE_STYLES.get(entry.grade, "green"))


def _blocks(columns: list[str], rows: list[list[GridCell]], width: int) -> Iterator[dict[int, int]]:
    """Yield the columns' widths by index, in groups that fit the terminal, so that no number is wrapped or cut."""
    block: dict[int, int] = {}
    used = 0
    for index, column in enumerate(columns):
        needed = 3 + max(len(column), *(max(len(row[index].published), len(row[index].beside)) for row in rows))
        if block and used + needed > width:
            yield block
            block, used = {}, 0
        block[index] = needed
        used += needed
    yield block
