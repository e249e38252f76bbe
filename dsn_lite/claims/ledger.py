"""The ledger's types: a claim, and what a check reports about one cell of a paper's table."""

from dataclasses import KW_ONLY, dataclass
from enum import Enum, StrEnum

Cell = tuple[str, str]  # row and column
DEVIATION = " SD"  # ends the name of a column that is printed after ±


class Evidence(StrEnum):
    RETRAINED = "retrained"
    ARTIFACTS = "artifacts"
    ARITHMETIC = "arithmetic"
    REDUCED = "reduced"


class Basis(StrEnum):
    """What a verdict rests on, the weakest first."""

    PRINTED = "printed"  # the paper's other numbers
    SUMMARY = "summary"  # its authors' own summary of their results
    RECOMPUTED = "recomputed"  # released predictions, labels or weights, or our network's size
    RETRAINED = "retrained"

    @property
    def is_self_reported(self) -> bool:
        return self in (Basis.PRINTED, Basis.SUMMARY)


class Grade(StrEnum):
    """The label that a claim is shown with. No count adds two of these together."""

    RETRAINED = "retrained"
    RECOMPUTED = "recomputed"
    CONSISTENT = "consistent"
    DIFFERENT = "different"
    UNCHECKED = "unchecked"


def basis_of(evidence: Evidence | None, *, is_summary: bool = False) -> Basis | None:
    """Return what a verdict on this evidence rests on, or None for reduced runs and for no evidence."""
    if evidence == Evidence.ARTIFACTS:
        return Basis.SUMMARY if is_summary else Basis.RECOMPUTED
    return {Evidence.ARITHMETIC: Basis.PRINTED, Evidence.RETRAINED: Basis.RETRAINED, None: None}.get(evidence)


class Verdict(StrEnum):
    MATCHES = "matches"
    DIFFERS = "differs"
    UNCHECKED = "unchecked"


class Impact(StrEnum):
    """What a finding changes, the most serious first."""

    CONCLUSION = "conclusion"
    NUMBER = "number"
    SLIP = "slip"


class Relation(Enum):
    """How the true number relates to ours: the sign shown in a table, and the words that open its note."""

    EQUAL = "", ""
    AT_LEAST = "≥", "Only a lower bound."
    AT_MOST = "≤", "Only an upper bound."
    ABOUT = "≈", "Only an approximation."

    def __init__(self, sign: str, caveat: str) -> None:
        self.sign, self.caveat = sign, caveat


@dataclass(frozen=True)
class Cause:
    """Why cells differ. A paper's differing cells whose causes have one name are one finding.

    Attributes:
        name: A few words joined by hyphens.
        title: What is wrong and where, in at most 64 characters.
        text: The explanation. Whether it is shown or a guess follows from `Value.explained`.
    """

    name: str
    title: str
    text: str
    impact: Impact = Impact.SLIP


@dataclass(frozen=True)
class Value:
    """Our number for a cell, in the paper's unit.

    Attributes:
        slack: How far it may be off beyond the published number's own rounding: by the rounding of
            the printed numbers that it is computed from, or by the spread of retraining.
        note: How it was obtained.
        cause: Used only if the cell differs. A plain string is a guess, and all such cells of a table are one finding.
        explained: The number that the cause would produce. The cause is shown if that is the printed one.
        doubt: A guess of ours that the number rests on, or why its source is not final. The cell is then unchecked.
        relation: A bound differs only if it is broken. An approximation that misses is unchecked.
        reference: The authors' own number for the run that was repeated, if the printed one is of other runs. It
            takes the printed one's place.
        is_summary: It was copied or averaged from the authors' own summary of their results.
        other_run: If the source may be of another run than the paper's, how far off that could make it. Such a miss
            is unchecked.
    """

    number: float
    evidence: Evidence
    slack: float = 0.0
    note: str = ""
    cause: Cause | str = ""
    _: KW_ONLY
    explained: float | None = None
    doubt: str = ""
    relation: Relation = Relation.EQUAL
    reference: str = ""
    is_summary: bool = False
    other_run: float = 0.0


@dataclass(frozen=True)
class Unchecked:
    """The reason why a cell has no number of ours, and how to get one."""

    note: str


@dataclass(frozen=True)
class Claim:
    """One number that a paper reports as its own result, beside ours. `reproduce` returns a list of them.

    Attributes:
        paper: The name of the paper.
        table: The table, figure or section that has the number.
        row: The number's row.
        column: The number's column.
        published: The number as it is printed, as text.
        reproduced: Our number in the paper's unit, or None if there is none.
        evidence: Where ours comes from. That is "retrained", the authors' released "artifacts", "arithmetic" on the
            paper's other numbers, or a "reduced" run on fewer or simulated nights; or None.
        verdict: "matches", "differs" or "unchecked".
        note: How our number was obtained, or what would be needed to check it.
        finding: The name that all claims share which differ for one cause. It is empty for the others.
        basis: What the verdict rests on: "retrained", "recomputed", the authors' "summary", or the "printed" numbers;
            or None. A match on the last two is only consistent, and reproduces nothing.

    Example:
        >>> import dsn_lite
        >>> claim = dsn_lite.reproduce("alvarez-estevez/table4")[0]
        >>> print(claim.table, claim.verdict, claim.basis)
        table4 matches printed
    """

    paper: str
    table: str
    row: str
    column: str
    published: str
    reproduced: float | None
    evidence: Evidence | None
    verdict: Verdict
    note: str
    finding: str = ""
    basis: Basis | None = None


def grade_of(claim: Claim) -> Grade:
    if claim.verdict != Verdict.MATCHES or claim.basis is None:
        return Grade.DIFFERENT if claim.verdict == Verdict.DIFFERS else Grade.UNCHECKED
    return Grade.CONSISTENT if claim.basis.is_self_reported else Grade(claim.basis)


def like_published(claim: Claim, number: float | None = None) -> str:
    """Format our number, or `number`, with the published one's decimals, or one more where those would mislead."""
    shown = claim.reproduced if number is None else number
    if shown is None:
        return ""
    if "e" in claim.published:
        return f"{shown:,.0f}"
    decimals = len(claim.published.partition(".")[2])
    text = f"{shown:z.{decimals}f}"
    if number is None and claim.verdict == Verdict.DIFFERS:
        needs_digit = text == claim.published
    else:  # A number that the paper cut off, or rounded twice, must not look like another one.
        is_near = abs(shown - float(claim.published)) < 10.0**-decimals
        needs_digit = is_near and text != claim.published and claim.evidence == Evidence.ARTIFACTS
    return f"{shown:z.{decimals + 1}f}" if needs_digit else text
