"""The files that `reproduce` writes."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from dsn_lite.claims.findings import ranked_findings
from dsn_lite.claims.grid import lay_out, tally
from dsn_lite.claims.ledger import Claim, Evidence
from dsn_lite.claims.summary import TOP_FINDINGS, PaperSummary, by_paper, counted, headline
from dsn_lite.claims.table import CheckedTable
from dsn_lite.outputs import atomic_path, write_csv, write_text
from dsn_lite.report.findings import CAUTION, IMPACTS, findings_page
from dsn_lite.report.ledger_plot import plot_paper
from dsn_lite.report.markup import to_latex, to_markdown
from dsn_lite.report.pages import png_address, render
from dsn_lite.report.style import png_bytes

_CLAIMS = ("paper", "table", "row", "column", "published", "reproduced", "evidence", "verdict", "note", "finding")
_CONCLUSIONS = ("paper", "conclusion", "verdict", "evidence", "note")


def write_ledger(tables: Sequence[CheckedTable], folder: Path) -> None:
    claims, papers = [claim for checked in tables for claim in checked.claims], by_paper(tables)
    write_csv(folder / "claims.csv", _CLAIMS, map(_claim_row, claims))
    write_csv(folder / "conclusions.csv", _CONCLUSIONS, _conclusion_rows(papers))
    write_text(folder / "findings.md", findings_page(tables))
    pictures = {checked.key: png_address(png) for checked in tables if (png := _write_table(checked, folder))}
    pictures |= {one.paper.name: png_address(png_bytes(plot, 120)) for one in papers if (plot := plot_paper(one))}
    page = render(
        "ledger.html.jinja",
        papers=papers,
        headline=headline(tables),
        findings=ranked_findings(tables),
        top=TOP_FINDINGS,
        reduced=any(claim.evidence == Evidence.REDUCED for claim in claims),
        pictures=pictures,
        impacts=IMPACTS,
        caution=CAUTION,
        lay_out=lay_out,
        tally=tally,
        counted=counted,
    )
    write_text(folder / "index.html", page)


def _write_table(checked: CheckedTable, folder: Path) -> bytes | None:
    """Returns its figure as PNG, if it has one."""
    stem = folder / checked.paper.name / checked.table.name
    if checked.claims:
        write_text(stem.with_suffix(".md"), to_markdown(checked))
        write_text(stem.with_suffix(".tex"), to_latex(checked))
    if checked.figure is None:
        return None
    png = png_bytes(checked.figure)
    with atomic_path(stem.with_suffix(".png")) as temporary:
        temporary.write_bytes(png)
    with atomic_path(stem.with_suffix(".pdf")) as temporary:
        checked.figure.savefig(temporary)
    return png


def _claim_row(claim: Claim) -> list[object]:
    number = "" if claim.reproduced is None else f"{claim.reproduced:z.10g}"
    place = [claim.paper, claim.table, claim.row, claim.column]
    return [*place, claim.published, number, claim.evidence or "", claim.verdict, claim.note, claim.finding]


def _conclusion_rows(papers: Sequence[PaperSummary]) -> Iterator[list[object]]:
    for summary in papers:
        for statement, found in summary.conclusions.items():
            yield [summary.paper.name, statement, found.verdict, found.evidence or "", found.note]
