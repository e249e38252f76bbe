"""The conclusions and the findings, as one Markdown page."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from dsn_lite.claims.ledger import Impact
from dsn_lite.claims.summary import (
    CAUTION,
    CONSISTENT,
    Finding,
    PaperSummary,
    by_paper,
    headline,
    incomplete_notice,
    ranked_findings,
)
from dsn_lite.claims.table import CheckedTable
from dsn_lite.report.markup import markdown_prose, markdown_text

IMPACTS = {
    Impact.CONCLUSION: "Findings that change a conclusion",
    Impact.NUMBER: "Findings that change a number materially",
    Impact.SLIP: "Slips",
}


def findings_page(tables: Sequence[CheckedTable]) -> str:
    lines = [
        "# Findings\n",
        f"{headline(tables)} `dsn-lite reproduce` writes this page.\n",
        f"{CONSISTENT}\n",
        f"{CAUTION}\n",
    ]
    if notice := incomplete_notice(tables):
        lines.insert(2, f"**{markdown_text(notice)}**\n")
    lines.append("## Conclusions\n")
    for summary in by_paper(tables):
        lines += _paper(summary)
    ranked = enumerate(ranked_findings(tables), 1)
    for impact, findings in groupby(ranked, lambda numbered: numbered[1].cause.impact):
        lines.append(f"## {IMPACTS[impact]}\n")
        for rank, finding in findings:
            lines += _finding(rank, finding)
    return "\n".join(lines)


def _paper(summary: PaperSummary) -> Iterator[str]:
    paper = summary.paper
    version = f" Version: {paper.version}" if paper.version else ""
    yield f"### {markdown_text(paper.name)}\n"
    yield markdown_text(f"{paper.citation}{version} {paper.rounding.value} Numbers: {summary.counts}.") + "\n"
    rows = [(said, judged.word, judged.basis or "", judged.note) for said, judged in summary.shown_conclusions.items()]
    yield from _table(("Conclusion", "Verdict", "Basis", "Note"), rows)
    if rerun := paper.rerun:
        yield markdown_prose(f"{rerun.source} These figures judge no cell.") + "\n"
        yield from _table(("", *rerun.columns), [(name, *figures) for name, figures in rerun.rows.items()])


def _finding(rank: int, finding: Finding) -> Iterator[str]:
    yield f"### {rank}. {markdown_text(f'{finding.paper}: {finding.cause.title}')}\n"
    yield markdown_text(f"{finding.cause.text} {finding.proof}") + "\n"
    rows = [
        (*place, "; ".join(f"{cell.claim.column} {cell.claim.published} → {cell.beside}" for cell in cells), source)
        for (*place, source), cells in groupby(
            finding.differences, lambda cell: (cell.table, cell.claim.row, cell.source)
        )
    ]
    yield from _table(("Where", "Row", "Printed → computed", "Computed"), rows)
    yield from (markdown_prose(f"{table}. {how}") + "\n" for table, how in finding.to_verify.items())


def _table(header: Sequence[str], rows: Sequence[Iterable[str]]) -> Iterator[str]:
    if rows:
        head, *body = (f"| {' | '.join(map(markdown_prose, cells))} |" for cells in (header, *rows))
        yield from (head, "|---" * len(header) + "|", *body, "")
