"""A checked table laid out as in the paper, for every output format to draw."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from dsn_lite.claims.ledger import DEVIATION, Claim, Evidence, Grade, Value, Verdict, grade_of, like_published
from dsn_lite.claims.table import CheckedTable


@dataclass(frozen=True)
class GridCell:
    """One printed cell: a number, or a mean with its deviation. `values` are those of the claims that have one."""

    claims: tuple[Claim, ...] = ()
    values: tuple[Value, ...] = ()
    source: str = ""  # of the values, such as "from Table 3"

    @property
    def published(self) -> str:
        return " ± ".join(claim.published for claim in self.claims)

    @property
    def beside(self) -> str:
        numbers = " ± ".join(filter(None, map(like_published, self.claims)))
        return numbers and self.values[0].relation.sign + numbers

    @property
    def by_the_cause(self) -> str:
        """The printed number that the cause of a difference would produce, if that was computed."""
        pairs = zip(self.claims, self.values, strict=False) if self.differs else ()
        return " ± ".join(
            like_published(claim, value.explained) for claim, value in pairs if value.explained is not None
        )

    @property
    def differs(self) -> bool:
        return any(claim.verdict == Verdict.DIFFERS for claim in self.claims)

    @property
    def grade(self) -> Grade:
        grades = {grade_of(claim) for claim in self.claims}
        return next((grade for grade in reversed(Grade) if grade in grades), Grade.UNCHECKED)

    @property
    def finding(self) -> str:
        return next((claim.finding for claim in self.claims if claim.finding), "")

    @property
    def reduced(self) -> bool:
        return any(claim.evidence == Evidence.REDUCED for claim in self.claims)

    @property
    def doubted(self) -> bool:
        """Whether a number is shown although it is too uncertain to give a verdict."""
        return not self.reduced and any(claim.evidence and claim.verdict == Verdict.UNCHECKED for claim in self.claims)

    @property
    def marked(self) -> str:
        """The number beside the published one, with the mark of `Grid.legend` that applies."""
        mark = "*" if self.differs else "~" if self.reduced else "?" if self.doubted else ""
        return self.beside and self.beside + mark

    @property
    def notes(self) -> str:
        """How the number was obtained, and why it is uncertain. A cause appears only once, with its finding."""
        return " ".join(dict.fromkeys(text for value in self.values for text in (value.note, value.doubt) if text))

    def legend(self) -> Iterator[str]:
        if self.differs:
            yield "* differs from the paper."
        for value in self.values:
            if value.evidence == Evidence.REDUCED:
                yield f"~ reduced: shown, never judged. {value.note}"
            elif self.doubted:
                yield f"? unchecked. {value.doubt or 'It misses, but its source cannot decide it.'}"
            if value.relation.sign:
                yield f"{value.relation.sign} {value.relation.caveat}"
            if self.grade == Grade.CONSISTENT:
                yield f"A number {self.source} shows only that the authors are consistent, and reproduces nothing."
            if value.reference:
                yield value.note


@dataclass(frozen=True)
class Grid:
    columns: list[str]
    rows: dict[str, list[GridCell]]

    @property
    def legend(self) -> list[str]:
        return list(dict.fromkeys(line for row in self.rows.values() for entry in row for line in entry.legend()))


def by_source(cells: Sequence[GridCell]) -> dict[str, list[GridCell]]:
    """Split a row into a line for each source of its numbers."""
    sources = dict.fromkeys(cell.source for cell in cells if cell.beside)
    return {source: [cell if cell.source == source else GridCell() for cell in cells] for source in sources}


def lay_out(checked: CheckedTable) -> Grid:
    cells: dict[str, dict[str, GridCell]] = {}
    columns: list[str] = []
    for claim in checked.claims:
        column = claim.column.removesuffix(DEVIATION)
        row = cells.setdefault(claim.row, {})
        if column not in columns:
            # A row may skip columns, so a new column goes after the row's previous one.
            columns.insert(columns.index(list(row)[-1]) + 1 if row else len(columns), column)
        entry, value = row.get(column, GridCell()), checked.values.get((claim.row, claim.column))
        values, source = ((*entry.values, value), checked.source_of(claim)) if value else (entry.values, entry.source)
        row[column] = GridCell((*entry.claims, claim), values, source)
    return Grid(columns, {name: [row.get(column, GridCell()) for column in columns] for name, row in cells.items()})


def tally(claims: Iterable[Claim]) -> dict[Grade, int]:
    counts = Counter(map(grade_of, claims))
    return {grade: counts[grade] for grade in Grade}
