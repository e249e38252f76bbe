"""The conclusions, counts and top findings in the terminal: a line each, in 80 columns."""

from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.text import Text

from dsn_lite.claims.conclusions import Standing
from dsn_lite.claims.summary import TOP_FINDINGS, PaperSummary, by_paper, counted, headline, ranked_findings
from dsn_lite.claims.table import CheckedTable

_STYLES = {Standing.HOLDS: "green", Standing.INCONCLUSIVE: "yellow", Standing.FAILS: "bold red"}
_LABEL_WIDTH = 14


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
