"""Every published number that differs, as one Markdown page."""

from collections.abc import Sequence
from itertools import groupby

from dsn_lite.claims.ledger import Claim, Verdict, like_published
from dsn_lite.claims.table import CheckedTable
from dsn_lite.report.markup import markdown_text

_INTRODUCTION = """\
# Findings

The published numbers that differ from ours, with the evidence and the likely cause. `dsn-lite reproduce` writes this
page from its ledger. Most are slips of the kind that every paper has.

The published numbers were transcribed from text extracted from the papers, which has errors of its own. Compare a
number with the printed paper before you cite it as a fault.
"""


def differences(claims: Sequence[Claim]) -> list[tuple[str, list[Claim], str]]:
    """The claims that differ, as row, claims and note; neighbours with one note are together."""
    differing = [claim for claim in claims if claim.verdict == Verdict.DIFFERS]
    return [
        (row, list(group), note) for (row, note), group in groupby(differing, lambda claim: (claim.row, claim.note))
    ]


def findings_page(tables: Sequence[CheckedTable]) -> str:
    lines = [_INTRODUCTION]
    for paper, own in groupby(
        (checked for checked in tables if differences(checked.claims)), lambda checked: checked.paper
    ):
        lines += [f"## {markdown_text(paper.name)}\n", f"{markdown_text(paper.citation)}\n"]
        for checked in own:
            lines += [
                f"### {markdown_text(checked.table.title)}\n",
                "| Row | Paper → ours | Evidence | Note |",
                "|---|---|---|---|",
            ]
            for row, claims, note in differences(checked.claims):
                numbers = "; ".join(f"{claim.column} {claim.published} → {like_published(claim)}" for claim in claims)
                lines.append(f"| {' | '.join(map(markdown_text, (row, numbers, str(claims[0].evidence), note)))} |")
            lines.append("")
    return "\n".join(lines)
