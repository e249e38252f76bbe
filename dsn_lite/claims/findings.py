"""Differing cells gathered by their cause, and ranked by what they change."""

from collections.abc import Iterable
from dataclasses import dataclass

from dsn_lite.claims.judging import is_explained
from dsn_lite.claims.ledger import DEVIATION, Cause, Claim, Impact, Value, like_published
from dsn_lite.claims.table import CheckedTable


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
