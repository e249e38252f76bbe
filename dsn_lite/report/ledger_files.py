"""The files that `reproduce` writes."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from dsn_lite.claims.grid import lay_out, tally
from dsn_lite.claims.ledger import Claim, Evidence, Verdict, like_published
from dsn_lite.claims.table import CheckedTable
from dsn_lite.outputs import atomic_path, write_csv, write_text
from dsn_lite.report.markup import to_latex, to_markdown
from dsn_lite.report.pages import png_address, render
from dsn_lite.report.style import png_bytes

_COLUMNS = ("paper", "table", "row", "column", "published", "reproduced", "evidence", "verdict", "note")


def write_ledger(tables: Sequence[CheckedTable], folder: Path) -> None:
    claims = [claim for checked in tables for claim in checked.claims]
    write_csv(folder / "claims.csv", _COLUMNS, map(_row, claims))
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


def differences(claims: Sequence[Claim]) -> list[tuple[str, list[Claim], str]]:
    """The claims that differ, as row, claims and note; neighbours with one note are together."""
    differing = [claim for claim in claims if claim.verdict == Verdict.DIFFERS]
    return [
        (row, list(group), note) for (row, note), group in groupby(differing, lambda claim: (claim.row, claim.note))
    ]


def _row(claim: Claim) -> list[object]:
    number = "" if claim.reproduced is None else f"{claim.reproduced:z.10g}"
    place = [claim.paper, claim.table, claim.row, claim.column]
    return [*place, claim.published, number, claim.evidence or "", claim.verdict, claim.note]
