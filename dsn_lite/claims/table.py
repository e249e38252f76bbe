"""Declaring a paper's tables and conclusions, and checking them."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import StrEnum
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from dsn_lite._util.sources import note_sources, recorded_sources
from dsn_lite.claims.conclusions import Judgement, Standing
from dsn_lite.claims.judging import is_explained, verdict_of, with_swaps
from dsn_lite.claims.ledger import Basis, Cause, Cell, Claim, Evidence, Impact, Unchecked, Value, Verdict, basis_of
from dsn_lite.claims.printed import Published, Rerun, Rounding
from dsn_lite.claims.sources import describe_sources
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
        """Return what `reader` makes of the data folder. It is called only once for all tables."""
        return self._remembered(reader, self.data)

    def once(self, work: Callable[["Context"], Result]) -> Result:
        """Do `work` for the first table that asks, and give the others its result, or its failure."""
        return self._remembered(work, self)

    def _remembered(self, work: Callable[[Any], Result], argument: object) -> Result:
        if work not in self._shared:
            with recorded_sources() as sources:
                try:
                    self._shared[work] = work(argument), sources
                except MissingDataError as error:
                    self._shared[work] = error, set()
        result, sources = self._shared[work]
        note_sources(sources)  # Every table that uses the result lists these files as its sources.
        if isinstance(result, MissingDataError):
            raise result
        return result


@dataclass(frozen=True)
class Table:
    """A table or figure of results.

    Attributes:
        name: Such as `table4`; the numbers are in `published/<name>.csv`.
        check: Our numbers without training. It never sees this table's published ones.
        plot: A figure without training.
        study: Takes an `experiments.studies.StudyPlanner`, and returns the jobs that the table needs.
        measure, draw: Take that study's `StudyResults`, and return our numbers and a figure.
        needs: The data sets that the study takes, in words.
        released: A study that runs the authors' released models, and trains nothing.
        printed_from: The printed numbers that its `check` computes from, such as `Table 3`.
        shortcut: How to recompute it without training, if some further download allows that.
        source: What a reader must know of its source, beyond the list of the files that `check` and `plot` read.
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
    printed_from: str = "the print"
    shortcut: str = ""
    source: str = ""

    @property
    def label(self) -> str:
        """The paper's name for it, such as `Table IV`."""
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
class TwoSources(Generic[Result]):
    """The same numbers from two sources, so that one test judges a conclusion on either.

    Attributes:
        released: Gives them without training, on that `evidence`.
        trained: Gives them from a study's results, whose `shortfall` says why those may not be judged.
    """

    table: str
    released: Callable[[Context], Result]
    evidence: Evidence
    trained: Callable[[Any], Result]
    shortfall: Callable[[Any], str]
    is_summary: bool = False

    def conclusion(self, statement: str, test: Callable[[Result, Evidence], Judgement]) -> Conclusion:
        """Make a conclusion from a test, which raises `KeyError` if a set or setting that it needs was not trained."""

        def check(context: Context) -> Judgement:
            return replace(test(self.released(context), self.evidence), is_summary=self.is_summary)

        def measure(results: Any) -> Judgement | None:
            numbers = self.trained(results)
            try:
                return test(numbers, Evidence.RETRAINED).of_runs(self.shortfall(results))
            except (KeyError, ZeroDivisionError):  # The second comes from a model that learnt nothing.
                return None

        return Conclusion(statement, self.table, check=check, measure=measure)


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

    @property
    def rerun(self) -> Rerun | None:
        return Published(self.folder).rerun()


@dataclass(frozen=True)
class CheckedTable:
    paper: Paper
    table: Table
    claims: list[Claim]
    values: Mapping[Cell, Value]  # for the claims that have a number of ours
    judgements: Mapping[Conclusion, Judgement]
    missing: str = ""  # why the data that it needs is not available
    figure: "Figure | None" = None
    unfetched: str = ""  # which downloads failed in the run that checked it, and the remedy
    is_simulated: bool = False
    to_reproduce: str = ""  # the command, the download and the cost
    source: str = ""  # the outside files that it was checked from, with their commit
    command: str = ""  # checks it again; empty if nothing could be checked without training

    @property
    def key(self) -> str:
        return f"{self.paper.name}/{self.table.name}"

    @property
    def to_verify(self) -> str:
        """Return the source and the command with which a reader can check the table."""
        return self.command and f"{self.source} To check it yourself: `{self.command}`.".lstrip()

    @property
    def is_self_reported(self) -> bool:
        """Whether some of its scores rest on the authors' own numbers alone."""
        return any(claim.basis and claim.basis.is_self_reported for claim in self.claims)

    def source_of(self, claim: Claim) -> str:
        """Name where the number beside a published one comes from."""
        names = {Basis.PRINTED: f"from {self.table.printed_from}", Basis.SUMMARY: "from their summary"}
        if claim.basis is None:
            return "simulated" if self.is_simulated else "reduced"
        return names.get(claim.basis, claim.basis)


def check_table(paper: Paper, table: Table, context: Context, outcome: object = None) -> CheckedTable:
    """Judge a table's numbers and conclusions. `outcome` is its study's results, or the error for missing data."""
    computed: dict[Cell, Value | Unchecked] = {}
    missing, figure = "", None
    checks = context.mode != Mode.SIMULATED  # A simulation shows only what it ran.
    with recorded_sources() as addresses:
        try:
            computed |= table.check(context) if table.check and checks else {}
            figure = table.plot(context) if table.plot and checks else None
        except MissingDataError as error:
            missing = str(error)
    uncovered = str(outcome) if isinstance(outcome, MissingDataError) else ""
    if uncovered:
        missing, outcome = uncovered, None
    elif outcome is not None:
        computed |= table.measure(outcome) if table.measure else {}
        figure = (table.draw(outcome) if table.draw else None) or figure

    lacking = Unchecked(missing or (_how_to_check(paper, table) if checks else "The simulation did not run it."))
    published = paper.published(table.name)
    values = {cell: _with_cause(value, table) for cell in published if isinstance(value := computed.get(cell), Value)}
    published = published | {cell: value.reference for cell, value in values.items() if value.reference}
    values = with_swaps(published, values, paper.rounding)
    claims = [
        _claim(paper, table, cell, published[cell], values.get(cell) or computed.get(cell, lacking))
        for cell in published
    ]
    if context.packs and uncovered:  # Otherwise cells with other evidence would not say that the packs are incomplete.
        claims = [
            claim if uncovered in claim.note else replace(claim, note=f"{claim.note} {uncovered}") for claim in claims
        ]
    judgements = {
        conclusion: _judgement(conclusion if checks else replace(conclusion, check=None), context, outcome, lacking)
        for conclusion in paper.conclusions
        if conclusion.table == table.name
    }
    is_simulated = not checks or getattr(outcome, "is_simulated", False)
    checked = CheckedTable(paper, table, claims, values, judgements, missing, figure, is_simulated=is_simulated)
    return _with_source(checked, addresses, context.mode)


def _with_source(checked: CheckedTable, addresses: set[str], mode: Mode) -> CheckedTable:
    evidence = {claim.evidence for claim in checked.claims}
    if not (addresses or evidence & {Evidence.ARTIFACTS, Evidence.ARITHMETIC}):
        return checked
    source = " ".join([*describe_sources(addresses), checked.table.source if Evidence.ARTIFACTS in evidence else ""])
    released = " --released" if mode == Mode.RELEASED and checked.table.released else ""
    # Without `--out check`, the command would replace the ledger in which the reader found it.
    command = f"dsn-lite reproduce {checked.key}{released} --out check"
    return replace(checked, source=source and f"Source: {source.strip()}", command=command)


def _how_to_check(paper: Paper, table: Table) -> str:
    command = f"dsn-lite reproduce {paper.name}/{table.name}"
    if not table.study:
        return "None of the files that dsn-lite reads can check it."
    released = f" With one set, `{command} --released` runs the authors' model on it." if table.released else ""
    return f"It needs training on {table.needs}: `{command} --retrain`.{released}"


def _with_cause(value: Value, table: Table) -> Value:
    if isinstance(value.cause, Cause):
        return value
    source = "retraining" if value.evidence == Evidence.RETRAINED else "its source"
    title = f"{table.label} is not what {source} gives"
    text = value.cause or "We know of no cause."
    return replace(value, cause=Cause(f"{table.name}-{value.evidence}", title, text, Impact.NUMBER))


def _claim(paper: Paper, table: Table, cell: Cell, printed: str, computed: Value | Unchecked) -> Claim:
    place = paper.name, table.name, *cell, printed
    if isinstance(computed, Unchecked):
        return Claim(*place, None, None, Verdict.UNCHECKED, computed.note)
    verdict = verdict_of(printed, computed, paper.rounding)
    number = float(computed.number) if isfinite(computed.number) else None
    notes = [computed.relation.caveat, computed.note, computed.doubt]
    finding = ""
    if number is None:
        notes.append("It is undefined for these epochs.")
    elif verdict == Verdict.UNCHECKED and computed.other_run and not computed.doubt:
        notes.append("It misses by so little that the paper may give another run.")
    elif verdict == Verdict.DIFFERS and isinstance(computed.cause, Cause):
        finding = f"{paper.name}/{computed.cause.name}"
        notes += [
            "Cause, shown:" if is_explained(printed, computed, paper.rounding) else "Cause, a guess:",
            computed.cause.text,
        ]
    basis = basis_of(computed.evidence, is_summary=computed.is_summary)
    return Claim(*place, number, computed.evidence, verdict, " ".join(filter(None, notes)), finding, basis)


def _judgement(conclusion: Conclusion, context: Context, outcome: Any, lacking: Unchecked) -> Judgement:
    """Judge a conclusion on the strongest evidence: full runs, or else its check. Reduced runs only add to the note."""
    try:
        checked = conclusion.check(context) if conclusion.check else Judgement(Standing.UNCHECKED, None, lacking.note)
    except MissingDataError as error:
        checked = Judgement(Standing.UNCHECKED, None, str(error))
    if checked.basis and checked.basis.is_self_reported:
        source = "the authors' own summary of their results" if checked.is_summary else "the paper's own tables"
        checked = replace(checked, note=f"The only evidence is {source}. {checked.note}")
    measured = conclusion.measure(outcome) if conclusion.measure and outcome is not None else None
    if measured is None:
        return checked
    measured = replace(measured, note=f"{measured.note} {outcome.credit}".rstrip())
    if measured.evidence == Evidence.REDUCED and checked.evidence is not None:
        return replace(checked, note=f"{checked.note} The runs are not judged. {measured.note}")
    return measured
