"""The claim, and the rule that judges it."""

import math
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

Cell = tuple[str, str]  # row and column


class Evidence(StrEnum):
    RETRAINED = "retrained"
    ARTIFACTS = "artifacts"
    ARITHMETIC = "arithmetic"
    REDUCED = "reduced"


class Verdict(StrEnum):
    MATCHES = "matches"
    DIFFERS = "differs"
    UNCHECKED = "unchecked"


@dataclass(frozen=True)
class Value:
    """Our number for a cell, in the paper's unit.

    Attributes:
        slack: How far it may be off beyond the published number's own rounding: by the rounding of
            the printed numbers that it is computed from, or by the spread of retraining.
        note: How it was obtained.
        cause: The likely cause, shown only if it differs.
    """

    number: float
    evidence: Evidence
    slack: float = 0.0
    note: str = ""
    cause: str = ""


@dataclass(frozen=True)
class Unchecked:
    """Why a cell has no number, and what would give it one."""

    note: str


@dataclass(frozen=True)
class Claim:
    """One number that a paper reports as its own result, as printed, beside ours."""

    paper: str
    table: str
    row: str
    column: str
    published: str
    reproduced: float | None
    evidence: Evidence | None
    verdict: Verdict
    note: str


def half_step(printed: str) -> float:
    """The most that rounding can have moved a number: 0.05 for `89.9`, 500 for `9.3e4`."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def agrees(printed: str, value: Value) -> bool:
    return abs(float(printed) - value.number) <= (half_step(printed) + value.slack) * (1 + 1e-9)


def verdict_of(printed: str, value: Value) -> Verdict:
    if value.evidence == Evidence.REDUCED or not math.isfinite(value.number):
        return Verdict.UNCHECKED
    return Verdict.MATCHES if agrees(printed, value) else Verdict.DIFFERS


def like_published(claim: Claim) -> str:
    """Our number with the published one's digits, and one more if it would otherwise hide a difference."""
    if claim.reproduced is None:
        return ""
    if "e" in claim.published:
        return f"{claim.reproduced:,.0f}"
    decimals = len(claim.published.partition(".")[2])
    text = f"{claim.reproduced:z.{decimals}f}"
    hides = claim.verdict == Verdict.DIFFERS and text == claim.published
    return f"{claim.reproduced:z.{decimals + 1}f}" if hides else text
