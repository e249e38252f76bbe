"""A checked table laid out as in the paper, for every output format to draw."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dsn_lite.claims.ledger import Claim, Evidence, Verdict, like_published

_DEVIATION = " SD"


@dataclass(frozen=True)
class Entry:
    """One printed cell: a number, or a mean with its deviation."""

    claims: tuple[Claim, ...]

    @property
    def published(self) -> str:
        return " ± ".join(claim.published for claim in self.claims)

    @property
    def ours(self) -> str:
        return " ± ".join(filter(None, map(like_published, self.claims)))

    @property
    def differs(self) -> bool:
        return any(claim.verdict == Verdict.DIFFERS for claim in self.claims)

    @property
    def reduced(self) -> bool:
        return any(claim.evidence == Evidence.REDUCED for claim in self.claims)

    @property
    def marked(self) -> str:
        """Our number, with the mark of `LEGEND` that applies."""
        return self.ours + ("*" if self.differs else "~" if self.reduced and self.ours else "")

    @property
    def notes(self) -> str:
        return " ".join(dict.fromkeys(claim.note for claim in self.claims))


@dataclass(frozen=True)
class Grid:
    columns: list[str]
    rows: dict[str, list[Entry]]

    @property
    def legend(self) -> list[str]:
        entries = [entry for row in self.rows.values() for entry in row]
        reasons = dict.fromkeys(
            claim.note for entry in entries for claim in entry.claims if claim.evidence == Evidence.REDUCED
        )
        differs = ["* differs from the paper."] if any(entry.differs for entry in entries) else []
        return differs + [f"~ reduced: shown, never judged. {reason}" for reason in reasons]


def lay_out(claims: Sequence[Claim]) -> Grid:
    cells: dict[str, dict[str, tuple[Claim, ...]]] = {}
    columns: list[str] = []
    for claim in claims:
        column = claim.column.removesuffix(_DEVIATION)
        row = cells.setdefault(claim.row, {})
        if column not in columns:
            # A row may skip columns: a new one goes after the row's latest.
            columns.insert(columns.index(list(row)[-1]) + 1 if row else len(columns), column)
        row[column] = (*row.get(column, ()), claim)
    return Grid(columns, {name: [Entry(row.get(column, ())) for column in columns] for name, row in cells.items()})


def tally(claims: Iterable[Claim]) -> dict[Verdict, int]:
    counts = Counter(claim.verdict for claim in claims)
    return {verdict: counts[verdict] for verdict in Verdict}
