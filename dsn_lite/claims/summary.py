"""What a reviewer reads first: each paper's counts and conclusions, and its differing cells gathered into findings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dsn_lite.claims.conclusions import Judgement
from dsn_lite.claims.grid import tally
from dsn_lite.claims.judging import is_explained
from dsn_lite.claims.ledger import DEVIATION, Cause, Claim, Impact, Relation, Value, Verdict, like_published
from dsn_lite.claims.table import CheckedTable, Paper

TOP_FINDINGS = 3


@dataclass(frozen=True)
class Difference:
    table: str  # as the paper names it
    claim: Claim
    value: Value
    is_explained: bool

    @property
    def place(self) -> str:
        return f"{self.table}, {self.claim.row}, {self.claim.column}"

    @property
    def ours(self) -> str:
        return self.value.relation.sign + like_published(self.claim)

    @property
    def by_the_cause(self) -> str:
        """What the cause predicts in print, if it was computed."""
        return "" if self.value.explained is None else like_published(self.claim, self.value.explained)

    @property
    def share(self) -> float:
        """The gap, as a share of the larger number."""
        printed, ours = float(self.claim.published), self.value.number
        return abs(printed - ours) / max(abs(printed), abs(ours))


@dataclass(frozen=True)
class Finding:
    name: str  # as in `claims.csv`
    paper: str
    cause: Cause
    differences: list[Difference]

    @property
    def proof(self) -> str:
        """Whether the cause is shown or a guess, as a sentence."""
        count, explained = len(self.differences), sum(one.is_explained for one in self.differences)
        if not explained:
            return "A guess."
        if explained < count:
            return f"A guess: computed so, it gives {explained} of the {count} printed numbers."
        numbers = "the printed number" if count == 1 else f"all {count} printed numbers"
        return f"Shown: computed so, it gives {numbers}."

    @property
    def example(self) -> Difference:
        """The first cell of the row that is furthest off; a mean rather than a deviation."""
        means = [one for one in self.differences if not one.claim.column.endswith(DEVIATION)] or self.differences
        furthest = max(means, key=lambda one: one.share)
        return next(one for one in means if (one.table, one.claim.row) == (furthest.table, furthest.claim.row))


def ranked_findings(tables: Iterable[CheckedTable]) -> list[Finding]:
    """By what they change, then by their number of cells, then by how far off they are."""
    findings: dict[str, Finding] = {}
    for checked in tables:
        for claim in checked.claims:
            value = checked.values.get((claim.row, claim.column))
            if claim.finding and value and isinstance(value.cause, Cause):
                finding = findings.setdefault(claim.finding, Finding(claim.finding, claim.paper, value.cause, []))
                explained = is_explained(claim.published, value, checked.paper.rounding)
                finding.differences.append(Difference(checked.table.label, claim, value, explained))
    return sorted(
        findings.values(),
        key=lambda found: (list(Impact).index(found.cause.impact), -len(found.differences), -found.example.share),
    )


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
