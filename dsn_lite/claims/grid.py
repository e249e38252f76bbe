"""A checked table laid out as in the paper, for every output format to draw."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from dsn_lite.claims.ledger import DEVIATION, Claim, Evidence, Value, Verdict, like_published
from dsn_lite.claims.table import CheckedTable


@dataclass(frozen=True)
class GridCell:
    """One printed cell: a number, or a mean with its deviation. `values` are those of the claims that have one."""

    claims: tuple[Claim, ...] = ()
    values: tuple[Value, ...] = ()

    @property
    def published(self) -> str:
        return " ± ".join(claim.published for claim in self.claims)

    @property
    def ours(self) -> str:
        numbers = " ± ".join(filter(None, map(like_published, self.claims)))
        return numbers and self.values[0].relation.sign + numbers

    @property
    def differs(self) -> bool:
        return any(claim.verdict == Verdict.DIFFERS for claim in self.claims)

    @property
    def finding(self) -> str:
        return next((claim.finding for claim in self.claims if claim.finding), "")

    @property
    def reduced(self) -> bool:
        return any(claim.evidence == Evidence.REDUCED for claim in self.claims)

    @property
    def doubted(self) -> bool:
        """Ours is shown, but is not fit to judge by."""
        return not self.reduced and any(claim.evidence and claim.verdict == Verdict.UNCHECKED for claim in self.claims)

    @property
    def marked(self) -> str:
        """Our number, with the mark of `Grid.legend` that applies."""
        mark = "*" if self.differs else "~" if self.reduced else "?" if self.doubted else ""
        return self.ours and self.ours + mark

    @property
    def notes(self) -> str:
        """How ours was obtained. A cause is told once, with its finding."""
        return " ".join(dict.fromkeys(value.note for value in self.values))

    def legend(self) -> Iterator[str]:
        if self.differs:
            yield "* differs from the paper."
        for value in self.values:
            if value.evidence == Evidence.REDUCED:
                yield f"~ reduced: shown, never judged. {value.note}"
            elif self.doubted:
                yield f"? unchecked. {value.doubt or 'Ours cannot decide it.'}"
            if value.relation.sign:
                yield f"{value.relation.sign} {value.relation.caveat}"
            if value.reference:
                yield value.note


@dataclass(frozen=True)
class Grid:
    columns: list[str]
    rows: dict[str, list[GridCell]]

    @property
    def legend(self) -> list[str]:
        return list(dict.fromkeys(line for row in self.rows.values() for entry in row for line in entry.legend()))


def lay_out(checked: CheckedTable) -> Grid:
    cells: dict[str, dict[str, GridCell]] = {}
    columns: list[str] = []
    for claim in checked.claims:
        column = claim.column.removesuffix(DEVIATION)
        row = cells.setdefault(claim.row, {})
        if column not in columns:
            # A row may skip columns: a new one goes after the row's latest.
            columns.insert(columns.index(list(row)[-1]) + 1 if row else len(columns), column)
        entry, value = row.get(column, GridCell()), checked.values.get((claim.row, claim.column))
        row[column] = GridCell((*entry.claims, claim), (*entry.values, value) if value else entry.values)
    return Grid(columns, {name: [row.get(column, GridCell()) for column in columns] for name, row in cells.items()})


def tally(claims: Iterable[Claim]) -> dict[Verdict, int]:
    counts = Counter(claim.verdict for claim in claims)
    return {verdict: counts[verdict] for verdict in Verdict}
