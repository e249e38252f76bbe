"""What a reviewer reads first, for every report to draw: each paper's conclusions, counts and findings."""

from collections.abc import Sequence
from dataclasses import dataclass

from dsn_lite.claims.conclusions import Judgement
from dsn_lite.claims.findings import Finding, ranked_findings
from dsn_lite.claims.grid import tally
from dsn_lite.claims.ledger import Claim, Relation, Verdict
from dsn_lite.claims.table import CheckedTable, Paper

TOP_FINDINGS = 3


@dataclass(frozen=True)
class PaperSummary:
    paper: Paper
    tables: list[CheckedTable]

    @property
    def claims(self) -> list[Claim]:
        return [claim for checked in self.tables for claim in checked.claims]

    @property
    def conclusions(self) -> dict[str, Judgement]:
        """By their statements, in the order in which they were declared."""
        judged = {conclusion: found for checked in self.tables for conclusion, found in checked.judgements.items()}
        return {one.statement: judged[one] for one in self.paper.conclusions if one in judged}

    @property
    def findings(self) -> list[Finding]:
        return ranked_findings(self.tables)

    @property
    def counts(self) -> str:
        matches, differs, unchecked = tally(self.claims).values()
        weak = sum(
            claim.verdict == Verdict.MATCHES and checked.values[claim.row, claim.column].relation != Relation.EQUAL
            for checked in self.tables
            for claim in checked.claims
        )
        return f"{matches} match{f' ({weak} only roughly)' if weak else ''}, {differs} differ, {unchecked} unchecked"


def by_paper(tables: Sequence[CheckedTable]) -> list[PaperSummary]:
    papers = {checked.paper.name: checked.paper for checked in tables}
    return [PaperSummary(paper, [one for one in tables if one.paper.name == name]) for name, paper in papers.items()]


def headline(tables: Sequence[CheckedTable]) -> str:
    matches, differs, unchecked = tally(claim for checked in tables for claim in checked.claims).values()
    findings = counted(len(ranked_findings(tables)), "finding")
    counts = f"{matches:,} numbers match, {unchecked:,} are unchecked, and {differs:,} differ in {findings}."
    return f"Incomplete: {counts}" if incomplete_notice(tables) else counts


def incomplete_notice(tables: Sequence[CheckedTable]) -> str:
    """Say that failed downloads left numbers unchecked, and what to do; empty if none failed."""
    unfetched = next((checked.unfetched for checked in tables if checked.unfetched), "")
    return unfetched and f"This ledger is incomplete, so its counts and findings are not the full ones. {unfetched}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
