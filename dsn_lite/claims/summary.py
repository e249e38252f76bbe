"""What a reviewer reads first: each paper's counts and conclusions, and its differing cells gathered into findings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dsn_lite._util.console import counted
from dsn_lite.claims.conclusions import Judgement
from dsn_lite.claims.grid import tally
from dsn_lite.claims.judging import is_explained
from dsn_lite.claims.ledger import DEVIATION, Cause, Claim, Evidence, Impact, Value, like_published
from dsn_lite.claims.table import CheckedTable, Paper

TOP_FINDINGS = 3
CAUTION = (
    "The authors have not been asked. The published numbers come from text that was extracted from the papers, so "
    "compare a number with the printed paper before you cite it as a fault."
)
CONSISTENT = (
    "Consistent means that it follows from the paper's other numbers or from its authors' own summary. Nothing was "
    "recomputed or trained for it, and invented numbers could be just as consistent."
)


@dataclass(frozen=True)
class Difference:
    table: str  # as the paper names it
    claim: Claim
    value: Value
    is_explained: bool
    source: str
    to_verify: str

    @property
    def place(self) -> str:
        return f"{self.table}, {self.claim.row}, {self.claim.column}"

    @property
    def beside(self) -> str:
        return self.value.relation.sign + like_published(self.claim)

    @property
    def comparison(self) -> str:
        return f"printed {self.claim.published}, {self.source} {self.beside}"

    @property
    def by_the_cause(self) -> str:
        """The printed number that the cause would produce, if that was computed."""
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
    def is_shown(self) -> bool:
        """Whether recomputing with its cause gives every printed number."""
        return all(difference.is_explained for difference in self.differences)

    @property
    def proof(self) -> str:
        """Whether the cause is shown or a guess, as a sentence."""
        count, explained = len(self.differences), sum(difference.is_explained for difference in self.differences)
        if not explained:
            return "The cause is not shown."
        if explained < count:
            return f"The cause is not shown: computed so, it gives {explained} of the {count} printed numbers."
        numbers = "the printed number" if count == 1 else f"all {count} printed numbers"
        return f"The cause is shown: computed so, it gives {numbers}."

    @property
    def to_verify(self) -> dict[str, str]:
        """Return the source and the command for each table in which it was found."""
        return {difference.table: difference.to_verify for difference in self.differences if difference.to_verify}

    @property
    def example(self) -> Difference:
        """The first cell of the row that is furthest off; a mean rather than a deviation."""
        means = [
            difference for difference in self.differences if not difference.claim.column.endswith(DEVIATION)
        ] or self.differences
        furthest = max(means, key=lambda difference: difference.share)
        return next(
            difference
            for difference in means
            if (difference.table, difference.claim.row) == (furthest.table, furthest.claim.row)
        )


def ranked_findings(tables: Iterable[CheckedTable]) -> list[Finding]:
    """Gather the findings, sorted by their impact, then by their number of cells, then by how far off they are."""
    findings: dict[str, Finding] = {}
    for checked in tables:
        for claim in checked.claims:
            value = checked.values.get((claim.row, claim.column))
            if claim.finding and value and isinstance(value.cause, Cause):
                finding = findings.setdefault(claim.finding, Finding(claim.finding, claim.paper, value.cause, []))
                explained = is_explained(claim.published, value, checked.paper.rounding)
                finding.differences.append(
                    Difference(
                        checked.table.label, claim, value, explained, checked.source_of(claim), checked.to_verify
                    )
                )
    return sorted(
        findings.values(),
        key=lambda ranked: (list(Impact).index(ranked.cause.impact), -len(ranked.differences), -ranked.example.share),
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
        """The judgement of each conclusion by its statement, in the order in which the paper's folder declares them."""
        judged = {
            conclusion: judgement for checked in self.tables for conclusion, judgement in checked.judgements.items()
        }
        return {stated.statement: judged[stated] for stated in self.paper.conclusions if stated in judged}

    @property
    def shown_conclusions(self) -> dict[str, Judgement]:
        """The conclusions to show. A simulation shows only those that it ran."""
        if not is_simulation(self.tables):
            return self.conclusions
        return {said: judged for said, judged in self.conclusions.items() if judged.evidence == Evidence.REDUCED}

    @property
    def findings(self) -> list[Finding]:
        return ranked_findings(self.tables)

    @property
    def counts(self) -> str:
        if is_simulation(self.tables):
            return f"{counted(_simulated_numbers(self.tables), 'number')} from simulated data"
        return ", ".join(f"{count:,} {grade}" for grade, count in tally(self.claims).items())


def by_paper(tables: Sequence[CheckedTable]) -> list[PaperSummary]:
    papers = {checked.paper.name: checked.paper for checked in tables}
    return [
        PaperSummary(paper, [table for table in tables if table.paper.name == name]) for name, paper in papers.items()
    ]


def headline(tables: Sequence[CheckedTable]) -> str:
    if is_simulation(tables):
        numbers = counted(_simulated_numbers(tables), "number")
        return (
            f"SIMULATED DATA, not a reproduction: {numbers} to show that the code runs and learns. Nothing is judged."
        )
    claims = [claim for checked in tables for claim in checked.claims]
    retrained, recomputed, consistent, different, unchecked = tally(claims).values()
    counts = (
        f"Of {counted(len(claims), 'published number')}: {retrained:,} retrained, {recomputed:,} recomputed from "
        f"released data, {consistent:,} only consistent with the authors' own numbers, {different:,} different, "
        f"and {unchecked:,} unchecked."
    )
    return f"Incomplete. {counts}" if incomplete_notice(tables) else counts


def headline_findings(tables: Sequence[CheckedTable]) -> list[Finding]:
    """Return the most important findings among those whose cause is shown."""
    return [finding for finding in ranked_findings(tables) if finding.is_shown][:TOP_FINDINGS]


def is_simulation(tables: Sequence[CheckedTable]) -> bool:
    has_basis = any(claim.basis for checked in tables for claim in checked.claims)
    return any(checked.is_simulated for checked in tables) and not has_basis


def _simulated_numbers(tables: Sequence[CheckedTable]) -> int:
    return sum(len(checked.values) for checked in tables)


def incomplete_notice(tables: Sequence[CheckedTable]) -> str:
    """Say that failed downloads left numbers unchecked, and what to do; empty if none failed."""
    unfetched = next((checked.unfetched for checked in tables if checked.unfetched), "")
    return unfetched and f"This ledger is incomplete, so its counts and findings are not the full ones. {unfetched}"
