"""The conclusions and the findings, as one Markdown page."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from dsn_lite.claims.ledger import Impact
from dsn_lite.claims.summary import Finding, PaperSummary, by_paper, headline, incomplete_notice, ranked_findings
from dsn_lite.claims.table import CheckedTable
from dsn_lite.report.markup import markdown_text

IMPACTS = {
    Impact.CONCLUSION: "Findings that change a conclusion",
    Impact.NUMBER: "Findings that change a number materially",
    Impact.SLIP: "Slips",
}
CAUTION = (
    "The published numbers were transcribed from text extracted from the papers. Compare a number with the printed "
    "paper before you cite it as a fault."
)


def findings_page(tables: Sequence[CheckedTable]) -> str:
    lines = ["# Findings\n", f"{headline(tables)} `dsn-lite reproduce` writes this page.\n", f"{CAUTION}\n"]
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
    rows = [(said, found.verdict, found.evidence or "", found.note) for said, found in summary.conclusions.items()]
    yield from _table(("Conclusion", "Verdict", "Evidence", "Note"), rows)


def _finding(rank: int, finding: Finding) -> Iterator[str]:
    yield f"### {rank}. {markdown_text(f'{finding.paper}: {finding.cause.title}')}\n"
    yield markdown_text(f"{finding.cause.text} {finding.proof}") + "\n"
    rows = [
        (table, row, "; ".join(f"{one.claim.column} {one.claim.published} → {one.ours}" for one in cells))
        for (table, row), cells in groupby(finding.differences, lambda one: (one.table, one.claim.row))
    ]
    yield from _table(("Where", "Row", "Paper → ours"), rows)


def _table(header: Sequence[str], rows: Sequence[Iterable[str]]) -> Iterator[str]:
    if rows:
        head, *body = (f"| {' | '.join(map(markdown_text, cells))} |" for cells in (header, *rows))
        yield from (head, "|---" * len(header) + "|", *body, "")
