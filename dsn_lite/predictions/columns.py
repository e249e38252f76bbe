"""Named columns of stages or scores, whatever file they came from, and the decoding of their values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.text import MISSING, parse_number
from dsn_lite.errors import InputError, warn
from dsn_lite.metrics.calibration import Floats
from dsn_lite.predictions.predicted import most_probable
from dsn_lite.predictions.roles import Meaning, meaning_of
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED, Stages
from dsn_lite.scorings.entries import Stated
from dsn_lite.scorings.labels import CODE_TABLES, CODES_REMEDY, implied_codes, integer_code, is_scored, named_stage

SERIES = "the series"  # stands for the name that a pandas Series lacks
_USUAL_CODES = CODE_TABLES["dod"].stages
# No data set uses these codes for a stage, and PyTorch ignores the label -100. 5 is absent, as it can mean REM.
_NO_STAGE = (-100, -3, -2, -1, 6, 7, 8, 9, 99, 255)
_ORDER = ", ".join(STAGES)


@dataclass(frozen=True, eq=False)
class Column:
    """A table's column or an array, as text or as floats. If it has two axes, it holds a score for each stage.

    Attributes:
        number: Its position in the file, from 1.
        names_its_stages: Whether the file labels the scores with the names of the stages.
        heading: The text from which its role is read, if that is not its name.
        levels: What its integers mean, if a BIDS sidecar defines them.
    """

    name: str
    values: np.ndarray
    number: int = 0
    names_its_stages: bool = False
    heading: str | None = None
    levels: Mapping[int, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values)

    def __str__(self) -> str:
        return self.name or f"column {self.number}"

    @property
    def meaning(self) -> Meaning:
        return meaning_of(self.name if self.heading is None else self.heading)

    @property
    def is_scores(self) -> bool:
        return self.values.ndim > 1

    @cached_property
    def texts(self) -> NDArray[np.str_]:
        """Return each row as text. A whole number has no decimals, and NaN is an empty string."""
        if self.is_scores:
            return most_probable(self.numbers.reshape(len(self), -1)).astype(str)
        distinct, which = np.unique(self.values, return_inverse=True)
        return np.array(list(map(_as_text, distinct.tolist())), dtype=str)[which]

    @cached_property
    def numbers(self) -> Floats:
        """Return each value as a number: NaN if it is blank, and infinity if it is other text."""
        if self.values.dtype.kind == "f":
            return self.values
        return np.array(list(map(_as_number, self.values.ravel().tolist())), np.float64).reshape(self.values.shape)

    @cached_property
    def has_words(self) -> bool:
        return not self.is_scores and any(map(is_scored, np.unique(self.texts).tolist()))

    def repeats(self, other: "Column") -> bool:
        """Return True if both hold the same stages, as a column of codes and one of their names do."""
        if len(self) != len(other):
            return False
        pairs = set(zip(self.texts.tolist(), other.texts.tolist(), strict=True))
        if self.has_words != other.has_words:
            return len(pairs) == len(set((other if self.has_words else self).texts.tolist()))
        return all(one == two or (is_scored(one) and named_stage(one) == named_stage(two)) for one, two in pairs)


@dataclass(frozen=True, eq=False)
class Source:
    """The columns of one file, or of one object in Python.

    Attributes:
        lines: Each row's line, if it is a table in text.
        codes: What its integers mean.
        words: The user's own words for stages, in lower case.
        stated: What the lines above a table say, such as the length of an epoch.
    """

    title: str
    columns: Sequence[Column]
    lines: Sequence[int] = ()
    codes: Mapping[int, int] = field(default_factory=dict)
    words: Mapping[str, int] = field(default_factory=dict)
    stated: Stated = field(default_factory=Stated)
    may_have_header: bool = False

    def holds_stages(self, column: Column) -> bool:
        """Return True if most of a column's filled rows are names of stages, or small integers."""
        texts, counts = np.unique(column.texts[column.texts != ""], return_counts=True)
        could_be = [self._named(text) is not None or self._is_code(integer_code(text)) for text in texts.tolist()]
        return 2 * counts[could_be].sum() > counts.sum()

    def stages(self, column: Column) -> Stages:
        """Decode a column of names, integers or one-hot rows."""
        if column.is_scores:
            return most_probable(self.scores(column))
        if not len(column):
            raise InputError(f"{self.title} holds no epoch. Give one stage, or five probabilities, for each.")
        distinct, which = np.unique(column.texts, return_inverse=True)
        texts = distinct.tolist()
        codes = {**column.levels, **self.codes} or implied_codes(texts) or _USUAL_CODES
        stage_of = {text: self._stage(text, codes) for text in texts}
        unknown = [text for text in texts if stage_of[text] is None]
        is_unknown = np.isin(column.texts, unknown)
        if unknown and (is_unknown.mean() > 0.5 or not set(map(integer_code, unknown)) <= {*_NO_STAGE}):
            raise self._not_stages(column, unknown, int(is_unknown.argmax()))
        if unknown:
            warn(f"{self.title}: {column} has {' and '.join(unknown)} in {is_unknown.sum()} row(s), read as no stage.")
        return np.array([UNSCORED if stage is None else stage for stage in stage_of.values()], np.int8)[which]

    def scores(self, column: Column) -> Floats:
        """Return five scores for each row, or NaN in a row without an answer."""
        scores = column.numbers
        if scores.ndim != 2 or scores.shape[1] != len(STAGES) or not len(scores):
            raise InputError(
                f"{self.title} has {column} with the shape {scores.shape}. Give one stage, or five numbers for "
                f"{_ORDER}, an epoch."
            )
        is_blank = np.isnan(scores)
        is_spoilt = np.isposinf(scores).any(axis=1) | (is_blank.any(axis=1) & ~is_blank.all(axis=1))
        if self.lines and is_spoilt.any():
            raise InputError(
                f"{self.title}, line {self.lines[int(is_spoilt.argmax())]}: {column} are not five numbers. "
                "Give five, or leave all five empty."
            )
        return np.where(np.expand_dims(is_spoilt | ~scores.any(axis=1), 1), np.nan, scores)

    def _named(self, text: str) -> int | None:
        return self.words.get(text.casefold(), named_stage(text)) if text else UNSCORED

    def _is_code(self, code: int | None) -> bool:
        return code is not None and (code in self.codes or -3 <= code <= 9)

    def _stage(self, text: str, codes: Mapping[int, int]) -> int | None:
        stage, code = self._named(text), integer_code(text)
        return codes.get(code) if stage is None and code is not None else stage

    def _not_stages(self, column: Column, unknown: list[str], row: int) -> InputError:
        where = f"{self.title}, line {self.lines[row]}" if self.lines else self.title
        strange = ", ".join(text[:40] for text in unknown[:5])
        if self.codes:
            return InputError(f"{where}: {column} holds {strange}, which the code table lacks. {CODES_REMEDY}")
        other_codes = " For other codes or words in a text file, use --codes."
        return InputError(
            f"{where}: {column} holds {strange}. Give 0 to 4 for {_ORDER}, and -1 for no stage.{other_codes}"
        )


def as_probabilities(scores: Floats) -> Floats | None:
    """Convert probabilities, percentages or log-probabilities to rows that sum to 1. Anything else gives None."""
    scores = np.where(np.isnan(scores).any(axis=1, keepdims=True), np.nan, scores)
    known = ~np.isnan(scores[:, 0])
    for shares in (scores, scores / 100, np.exp(np.minimum(scores, 1))):
        if (shares[known] >= 0).all() and np.allclose(shares[known].sum(axis=1), 1, atol=0.026):
            return shares
    return None


def _as_text(value: float | str) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.15g}"
    code = integer_code(text := value.strip())
    return "" if text.lower() in MISSING else text if code is None or text.isdigit() else str(code)


def _as_number(cell: str) -> float:
    if cell.lower() in MISSING:
        return math.nan
    try:
        return float(cell)
    except ValueError:
        number = parse_number(cell.rstrip("% "))
        return math.inf if number is None else number
