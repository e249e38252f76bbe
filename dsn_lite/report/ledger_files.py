"""The files that `reproduce` writes."""

from collections.abc import Sequence
from pathlib import Path

from dsn_lite.claims.grid import lay_out, tally
from dsn_lite.claims.ledger import Claim, Evidence, like_published
from dsn_lite.claims.table import CheckedTable
from dsn_lite.outputs import atomic_path, write_csv, write_text
from dsn_lite.report.findings import differences, findings_page
from dsn_lite.report.markup import to_latex, to_markdown
from dsn_lite.report.pages import png_address, render
from dsn_lite.report.style import png_bytes

_COLUMNS = ("paper", "table", "row", "column", "published", "reproduced", "evidence", "verdict", "note", "finding")


def write_ledger(tables: Sequence[CheckedTable], folder: Path) -> None:
    claims = [claim for checked in tables for claim in checked.claims]
    write_csv(folder / "claims.csv", _COLUMNS, map(_row, claims))
    conclusions = [
        (checked.paper.name, conclusion.statement, found.verdict, found.evidence or "", found.note)
        for checked in tables
        for conclusion, found in checked.judgements.items()
    ]
    write_csv(folder / "conclusions.csv", ("paper", "conclusion", "verdict", "evidence", "note"), conclusions)
    write_text(folder / "findings.md", findings_page(tables))
    pictures = {}
    for checked in tables:
        stem = folder / checked.paper.name / checked.table.name
        if checked.claims:
            write_text(stem.with_suffix(".md"), to_markdown(checked))
            write_text(stem.with_suffix(".tex"), to_latex(checked))
        if checked.figure is not None:
            png = png_bytes(checked.figure)
            pictures[checked.key] = png_address(png)
            with atomic_path(stem.with_suffix(".png")) as temporary:
                temporary.write_bytes(png)
            with atomic_path(stem.with_suffix(".pdf")) as temporary:
                checked.figure.savefig(temporary)
    page = render(
        "ledger.html.jinja",
        tables=tables,
        counts=tally(claims),
        reduced=any(claim.evidence == Evidence.REDUCED for claim in claims),
        pictures=pictures,
        lay_out=lay_out,
        tally=tally,
        differences=differences,
        like_published=like_published,
    )
    write_text(folder / "index.html", page)


def _row(claim: Claim) -> list[object]:
    number = "" if claim.reproduced is None else f"{claim.reproduced:z.10g}"
    place = [claim.paper, claim.table, claim.row, claim.column]
    return [*place, claim.published, number, claim.evidence or "", claim.verdict, claim.note, claim.finding]
