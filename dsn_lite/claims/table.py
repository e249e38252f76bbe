"""A paper's table as a declaration, and checking it."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import StrEnum
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from dsn_lite.claims.conclusions import Judgement, Standing
from dsn_lite.claims.judging import is_explained, verdict_of, with_swaps
from dsn_lite.claims.ledger import Cause, Cell, Claim, Evidence, Impact, Unchecked, Value, Verdict
from dsn_lite.claims.printed import Published, Rounding
from dsn_lite.errors import MissingDataError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Values = Mapping[Cell, Value | Unchecked]
Result = TypeVar("Result")


class Mode(StrEnum):
    CHECK = "check"
    RETRAIN = "retrain"
    SIMULATED = "simulated"
    RELEASED = "released"


@dataclass(frozen=True)
class Context:
    """What one `reproduce` run gives to every table. `experiments.options` adds the options of training."""

    data: Path
    mode: Mode = Mode.CHECK
    _: KW_ONLY
    packs: tuple[Path, ...] = ()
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
        study: From a `experiments.lab.StudyPlanner` to the jobs that it needs.
        measure, draw: From that study's `StudyResults` to our numbers, and to a figure.
        needs: The data sets that the study takes, in words.
        released: A study that runs the authors' released models, and trains nothing.
    """

    name: str
    title: str
    _: KW_ONLY
    check: Callable[[Context], Values] | None = None
    plot: Callable[[Context], "Figure | None"] | None = None
    study: Callable[[Any], Any] | None = None
    measure: Callable[[Any], Values] | None = None
    draw: Callable[[Any], "Figure | None"] | None = None
    needs: str = ""
    released: Callable[[Any], Any] | None = None

    @property
    def label(self) -> str:
        """Such as `Table IV`."""
        return "Text" if self.name == "text" else self.title.partition(". ")[0]

    def study_in(self, mode: Mode) -> Callable[[Any], Any] | None:
        return None if mode == Mode.CHECK else self.released if mode == Mode.RELEASED else self.study


@dataclass(frozen=True)
class Conclusion:
    """One of a paper's main statements. It is judged whenever its table is checked.

    Attributes:
        statement: In at most 62 characters, so that it fits a line of the terminal.
        check: The judgement without training.
        measure: The judgement from the `StudyResults` of the table's study; None if that lacks the runs.
    """

    statement: str
    table: str
    _: KW_ONLY
    check: Callable[[Context], Judgement] | None = None
    measure: Callable[[Any], Judgement | None] | None = None


@dataclass(frozen=True)
class Paper:
    """A paper, as its folder declares it.

    Attributes:
        version: Which text of it was transcribed.
        cheapest: The arguments of `reproduce` that reach a `retrained` verdict with the least training.
    """

    name: str
    citation: str
    folder: Path
    tables: tuple[Table, ...]
    _: KW_ONLY
    version: str = ""
    rounding: Rounding = Rounding.NEAREST
    conclusions: tuple[Conclusion, ...] = ()
    cheapest: str = ""

    def published(self, table: str) -> dict[Cell, str]:
        return Published(self.folder).text(table)


@dataclass(frozen=True)
class CheckedTable:
    paper: Paper
    table: Table
    claims: list[Claim]
    values: Mapping[Cell, Value]  # behind the claims that have a number
    judgements: Mapping[Conclusion, Judgement]
    missing: str = ""  # an outside file that it could not have
    figure: "Figure | None" = None
    unfetched: str = ""  # which downloads failed in the run that checked it, and the remedy

    @property
    def key(self) -> str:
        return f"{self.paper.name}/{self.table.name}"


def check_table(paper: Paper, table: Table, context: Context, outcome: object = None) -> CheckedTable:
    """`outcome` is that of the table's study, or the error that says which data it lacks."""
    found: dict[Cell, Value | Unchecked] = {}
    missing, figure = "", None
    try:
        found |= table.check(context) if table.check else {}
        figure = table.plot(context) if table.plot else None
    except MissingDataError as error:
        missing = str(error)
    uncovered = str(outcome) if isinstance(outcome, MissingDataError) else ""
    if uncovered:
        missing, outcome = uncovered, None
    elif outcome is not None:
        found |= table.measure(outcome) if table.measure else {}
        figure = (table.draw(outcome) if table.draw else None) or figure

    lacking = Unchecked(missing or _how_to_check(paper, table))
    published = paper.published(table.name)
    values = {cell: _with_cause(value, table) for cell in published if isinstance(value := found.get(cell), Value)}
    published = published | {cell: value.reference for cell, value in values.items() if value.reference}
    values = with_swaps(published, values, paper.rounding)
    claims = [
        _claim(paper, table, cell, published[cell], values.get(cell) or found.get(cell, lacking)) for cell in published
    ]
    if context.packs and uncovered:  # Cells with other evidence would not say that the packs fell short.
        claims = [one if uncovered in one.note else replace(one, note=f"{one.note} {uncovered}") for one in claims]
    judgements = {
        conclusion: _judgement(conclusion, context, outcome, lacking)
        for conclusion in paper.conclusions
        if conclusion.table == table.name
    }
    return CheckedTable(paper, table, claims, values, judgements, missing, figure)


def _how_to_check(paper: Paper, table: Table) -> str:
    command = f"dsn-lite reproduce {paper.name}/{table.name}"
    if not table.study:
        return "None of the files that dsn-lite reads can check it."
    released = f" With one set, `{command} --released` runs the authors' model on it." if table.released else ""
    return f"It needs training on {table.needs}: `{command} --retrain`.{released}"


def _with_cause(value: Value, table: Table) -> Value:
    if isinstance(value.cause, Cause):
        return value
    title = f"{table.label} is not what {'retraining gives' if value.evidence == Evidence.RETRAINED else 'we compute'}"
    text = value.cause or "We know of no cause."
    return replace(value, cause=Cause(f"{table.name}-{value.evidence}", title, text, Impact.NUMBER))


def _claim(paper: Paper, table: Table, cell: Cell, printed: str, found: Value | Unchecked) -> Claim:
    place = paper.name, table.name, *cell, printed
    if isinstance(found, Unchecked):
        return Claim(*place, None, None, Verdict.UNCHECKED, found.note)
    verdict = verdict_of(printed, found, paper.rounding)
    number = float(found.number) if isfinite(found.number) else None
    notes = [found.relation.caveat, found.note, found.doubt]
    finding = ""
    if number is None:
        notes.append("It is undefined for these epochs.")
    elif verdict == Verdict.DIFFERS and isinstance(found.cause, Cause):
        finding = f"{paper.name}/{found.cause.name}"
        notes += [
            "Cause, shown:" if is_explained(printed, found, paper.rounding) else "Cause, a guess:",
            found.cause.text,
        ]
    return Claim(*place, number, found.evidence, verdict, " ".join(filter(None, notes)), finding)


def _judgement(conclusion: Conclusion, context: Context, outcome: Any, lacking: Unchecked) -> Judgement:
    """From the strongest evidence: full runs, else the check. Reduced runs only add to the note."""
    try:
        checked = conclusion.check(context) if conclusion.check else Judgement(Standing.UNCHECKED, None, lacking.note)
    except MissingDataError as error:
        checked = Judgement(Standing.UNCHECKED, None, str(error))
    if checked.evidence == Evidence.ARITHMETIC:
        checked = checked.resting_on("the paper's own tables")
    measured = conclusion.measure(outcome) if conclusion.measure and outcome is not None else None
    if measured is None:
        return checked
    measured = replace(measured, note=f"{measured.note} {outcome.credit}".rstrip())
    if measured.evidence == Evidence.REDUCED and checked.evidence is not None:
        return replace(checked, note=f"{checked.note} The runs are not judged. {measured.note}")
    return measured
