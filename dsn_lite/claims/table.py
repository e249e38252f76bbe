"""A paper's table as a declaration, and checking it."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import StrEnum
from itertools import combinations
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from dsn_lite.claims.ledger import Cell, Claim, Evidence, Unchecked, Value, Verdict, agrees, half_step, verdict_of
from dsn_lite.claims.published import read_published
from dsn_lite.errors import MissingDataError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Findings = Mapping[Cell, Value | Unchecked]
Result = TypeVar("Result")


class Mode(StrEnum):
    CHECK = "check"
    RETRAIN = "retrain"
    SIMULATED = "simulated"
    RELEASED = "released"


@dataclass(frozen=True)
class Context:
    """What one `reproduce` run gives to every table. The fields are the command's options."""

    data: Path
    mode: Mode = Mode.CHECK
    runs: Path = Path("runs")
    only: tuple[str, ...] = ()
    nights: int | None = None
    passes: int | None = None
    dry_run: bool = False
    scheduler: str | None = None
    precision: str | None = None
    seed: int = 0
    _shared: dict[Hashable, Any] = field(default_factory=dict, repr=False, compare=False)

    def read(self, reader: Callable[[Path], Result]) -> Result:
        """What `reader` makes of the data folder, verified and parsed once for all tables."""
        return self._remembered(reader, self.data)

    def once(self, work: Callable[["Context"], Result]) -> Result:
        """Do `work` for the first table that asks, and give the others its result, or its failure."""
        return self._remembered(work, self)

    def _remembered(self, work: Callable[[Any], Result], argument: object) -> Result:
        if work not in self._shared:
            try:
                self._shared[work] = work(argument)
            except MissingDataError as error:
                self._shared[work] = error
        if isinstance(self._shared[work], MissingDataError):
            raise self._shared[work]
        return self._shared[work]


@dataclass(frozen=True)
class Table:
    """A table or figure of results.

    Attributes:
        name: Such as `table4`; the numbers are in `published/<name>.csv`.
        check: Our numbers without training. It never sees this table's published ones.
        plot: A figure without training.
        study: From a `experiments.lab.Lab` to the jobs that it needs.
        measure, draw: From that study's `Outcome` to our numbers, and to a figure.
        needs: The data sets that the study takes, in words.
        released: A study that runs the authors' released models, and trains nothing.
    """

    name: str
    title: str
    _: KW_ONLY
    check: Callable[[Context], Findings] | None = None
    plot: Callable[[Context], "Figure"] | None = None
    study: Callable[[Any], Any] | None = None
    measure: Callable[[Any], Findings] | None = None
    draw: Callable[[Any], "Figure"] | None = None
    needs: str = ""
    released: Callable[[Any], Any] | None = None

    def study_in(self, mode: Mode) -> Callable[[Any], Any] | None:
        return None if mode == Mode.CHECK else self.released if mode == Mode.RELEASED else self.study


@dataclass(frozen=True)
class Paper:
    name: str
    citation: str
    folder: Path
    tables: tuple[Table, ...]

    def published(self, table: str) -> dict[Cell, str]:
        return read_published(self.folder / "published" / f"{table}.csv")


@dataclass(frozen=True)
class CheckedTable:
    paper: Paper
    table: Table
    claims: list[Claim]
    missing: str = ""  # an outside file that it could not have
    figure: "Figure | None" = None

    @property
    def key(self) -> str:
        return f"{self.paper.name}/{self.table.name}"


def check_table(paper: Paper, table: Table, context: Context, outcome: object = None) -> CheckedTable:
    """`outcome` is that of the table's study, or the error that says which data it lacks."""
    findings: dict[Cell, Value | Unchecked] = {}
    missing, figure = "", None
    try:
        findings |= table.check(context) if table.check else {}
        figure = table.plot(context) if table.plot else None
    except MissingDataError as error:
        missing = str(error)
    command = f"`dsn-lite reproduce {paper.name}/{table.name} --retrain`"
    lacking = f"It needs training on {table.needs}: {command}." if table.study else "Nothing released can check it."
    if table.released:
        lacking += f" With one set, {command.replace('--retrain', '--released')} checks direct transfer to it."
    if isinstance(outcome, MissingDataError):
        missing = str(outcome)
    elif outcome is not None:
        findings |= table.measure(outcome) if table.measure else {}
        figure = table.draw(outcome) if table.draw else figure
    return CheckedTable(paper, table, judge(paper, table, findings, Unchecked(missing or lacking)), missing, figure)


def judge(paper: Paper, table: Table, findings: Findings, fallback: Unchecked) -> list[Claim]:
    published = paper.published(table.name)
    values = {cell: found for cell in published if isinstance(found := findings.get(cell), Value)}
    swaps = _swaps(published, values)
    claims = []
    for cell, printed in published.items():
        found = findings.get(cell, fallback)
        if isinstance(found, Unchecked):
            claims.append(Claim(paper.name, table.name, *cell, printed, None, None, Verdict.UNCHECKED, found.note))
            continue
        verdict = verdict_of(printed, found)
        cause = swaps.get(cell, _cut_off(printed, found) or found.cause) if verdict == Verdict.DIFFERS else ""
        number = float(found.number) if isfinite(found.number) else None
        note = " ".join(filter(None, (found.note, "It is undefined for these epochs." * (number is None), cause)))
        claims.append(Claim(paper.name, table.name, *cell, printed, number, found.evidence, verdict, note))
    return claims


def _cut_off(printed: str, value: Value) -> str:
    excess = abs(value.number) - abs(float(printed))
    is_cut = value.evidence == Evidence.ARTIFACTS and 0 < excess < 2 * half_step(printed)
    return "It is off by one in the last digit, as if cut off and not rounded." if is_cut else ""


def _swaps(published: Mapping[Cell, str], values: Mapping[Cell, Value]) -> dict[Cell, str]:
    """Pairs of differing cells in one row of which each matches the other's published number."""
    differing = [
        cell
        for cell, value in values.items()
        if value.evidence != Evidence.RETRAINED and verdict_of(published[cell], value) == Verdict.DIFFERS
    ]
    notes = {}
    for one, other in combinations(differing, 2):
        if one[0] == other[0] and agrees(published[one], values[other]) and agrees(published[other], values[one]):
            for cell in (one, other):
                names = " and ".join(column.removesuffix(" SD") for _, column in (one, other))
                notes[cell] = f"The printed cells {names} look swapped: each matches our value for the other."
    return notes
