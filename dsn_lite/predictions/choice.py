"""Choosing the prediction, its probabilities and the true labels among a file's columns, or refusing to guess."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dsn_lite.errors import InputError, warn
from dsn_lite.predictions.columns import SERIES, Column, Source, as_probabilities
from dsn_lite.predictions.predicted import ColumnsUsed, ReadOptions
from dsn_lite.predictions.roles import Rank, Role
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED
from dsn_lite.scorings.tables.table import heading
from dsn_lite.scorings.vocabulary import squeezed

_MOST_CODES = 12
_ROUNDING = 1e-9
# For error messages: the question that is unresolved, and the flag that settles it.
_PREDICTION, _TRUTH = ("is the prediction", "--column"), ("are the true labels", "--reference-column")


class Choice(NamedTuple):
    """The columns for each role. At least one of `stages` and `scores` is given."""

    stages: Column | None
    scores: Column | None
    truth: Column | None
    truth_is_named: bool = False  # by the user

    @property
    def names(self) -> ColumnsUsed:
        prediction = self.scores if self.stages is None else self.stages
        columns = prediction, self.scores, self.truth
        if self.truth is None and not any(column.name for column in columns if column is not None):
            return ColumnsUsed()  # A bare array leaves no choice to report.
        return ColumnsUsed(*("" if column is None else str(column) for column in columns))


def choose(source: Source, options: ReadOptions) -> Choice:
    """Choose each role's column: by the user's options, then by the columns' names, and last by elimination."""
    listed, tables = _columns_of_stages(source), _columns_of_scores(source)
    named, named_truth = _named_by_user(source, [*listed, *tables], options)
    listed, tables = ([one for one in own if one not in (named, named_truth)] for own in (listed, tables))
    stages, scores = _prediction(source, listed, tables, named, named_truth)
    truth = _truth(source, [*listed, *tables], stages) if named_truth is None else named_truth
    return Choice(_in_words(stages, listed), scores, _in_words(truth, listed), named_truth is not None)


def _named_by_user(
    source: Source, candidates: Sequence[Column], options: ReadOptions
) -> tuple[Column | None, Column | None]:
    """Return the columns that the options name as the prediction and as the true labels."""
    prediction = _wanted(source, options.column, candidates, options)
    # A number in a shared option is more likely meant for the scorings.
    is_for_scorings = options.shared and (options.reference_column or "").isdigit()
    truth = None if is_for_scorings else _wanted(source, options.reference_column, candidates, options)
    if prediction is not None and prediction is truth:
        raise InputError(f"{source.title}: {truth} cannot be both the prediction and the reference. Name two columns.")
    if prediction is not None and prediction.meaning.role == Role.TRUTH and len(candidates) > 1:
        warn(
            f"{source.title}: {prediction} is named like true labels, and is scored as the prediction because of "
            "--column. To name the reference's column, use --reference-column."
        )
    return prediction, truth


def _prediction(
    source: Source, listed: Sequence[Column], tables: Sequence[Column], named: Column | None, truth: Column | None
) -> tuple[Column | None, Column | None]:
    """Return the predicted stages and their scores. `named` and `truth` are the user's choices."""
    if named is not None and named.is_scores:
        return None, named
    stages = _one(source, _with_role(listed, Role.PREDICTION), _PREDICTION) if named is None else named
    scores = _scores(source, [table for table in tables if table.meaning.role != Role.TRUTH], stages)
    if stages is not None:
        return stages, scores
    labels = [column for column in listed if column.meaning.rank == Rank.WEAK]
    others = _with_role(listed, Role.STAGES, Role.UNKNOWN)
    if scores is not None:
        return next((one for one in (*others, *labels) if _is_most_probable(source, one, scores)), None), scores
    sure = [column for column in _with_role(listed, Role.TRUTH) if column not in labels] if truth is None else [truth]
    # If another column is more clearly the true labels, a column called `label` is the prediction.
    left = [column for column in (*others, *labels * bool(sure)) if not any(map(column.repeats, sure or labels))]
    if not left:
        raise _in_doubt(source, listed or source.columns, _PREDICTION)
    return _one(source, left, _PREDICTION, by_rank=False), None


def _truth(source: Source, columns: Sequence[Column], stages: Column | None) -> Column | None:
    """Return the true labels: the column that is named so, or else a `stage` that is not the prediction."""
    left = [column for column in columns if column is not stages]
    named = [column for column in _with_role(left, Role.TRUTH) if not _only_spells_out(column, stages)]
    plain = [column for column in _with_role(left, Role.STAGES) if not column.is_scores]
    return _one(source, named or [column for column in plain if stages is None or not column.repeats(stages)], _TRUTH)


def choose_truth(source: Source, name: str | None) -> Column:
    """Choose the column of a file that is given as the reference: its true labels, or else its only stages."""
    columns = [*_columns_of_stages(source), *_columns_of_scores(source)]
    wanted = _wanted(source, name, columns, ReadOptions(shared=True))
    truth = _one(source, _with_role(columns, Role.TRUTH), _TRUTH) if wanted is None else wanted
    if truth is not None:
        return truth
    choice = choose(source, ReadOptions())
    return next(column for column in (choice.truth, choice.stages, choice.scores) if column is not None)


def is_a_scoring(source: Source, options: ReadOptions) -> bool:
    """Return True for a table with at most one scorer's stages and no model outputs.

    Such a table is left to `scorings`, which knows more layouts, such as event lists and each program's codes.
    """
    listed = _columns_of_stages(source)
    if any(column.meaning.role != Role.TRUTH for column in _columns_of_scores(source)):
        return False
    if source.may_have_header and listed:
        return False
    if not any(column.name for column in source.columns):
        is_bare_list = len(source.columns) == len(listed) == 1 and not listed[0].has_words
        return not is_bare_list and not (options.reference_column and len(listed) > 1)
    has_an_index = bool(listed) and not source.columns[0].name and len(source.columns) == 2  # as pandas writes it
    if has_an_index or any(column.name == SERIES or column.meaning.role == Role.PREDICTION for column in listed):
        return False
    has_events = any(heading(column.name).role == "event" and column.has_words for column in source.columns)
    if has_events and not _with_role(listed, Role.TRUTH):
        return True
    return all(column.repeats(listed[0]) for column in listed) and not _has_unread_prediction(source, listed)


def _has_unread_prediction(source: Source, listed: Sequence[Column]) -> bool:
    """Return True if a column is named as the prediction but was not read as stages.

    The table's only column of stages must then not be mistaken for the prediction.
    """
    named = [set(column.texts.tolist()) for column in _with_role(source.columns, Role.PREDICTION)]
    return bool(listed) and any(len(values) > 1 or values == {""} for values in named)


def _columns_of_stages(source: Source) -> list[Column]:
    single = [column for column in source.columns if not column.is_scores]
    if len(source.columns) == 1 and not source.lines:
        return single
    return [column for column in single if _may_hold_stages(source, column)]


def _may_hold_stages(source: Source, column: Column) -> bool:
    role, rank = column.meaning
    # Columns with these two names may hold the number of each row's model or scorer.
    role = Role.UNKNOWN if column.name.lower() in ("model", "scorer") else role
    if role in (Role.PREDICTION, Role.TRUTH, Role.STAGES):
        # A column with an unambiguous name is kept whatever it holds, so that bad values in it are reported.
        is_sure = rank == Rank.EXACT or (rank == Rank.PLAIN and "pred" in column.name.lower())
        return is_sure or source.holds_stages(column)
    if role != Role.UNKNOWN or not source.holds_stages(column):
        return False
    # Integers under an uninformative name must vary more than a flag does, and must not be a counter.
    distinct = set(column.texts.tolist()) - {""}
    is_alone = len(source.columns) == 1 or column.name == SERIES
    varies = not distinct <= {"0", "1"} and 1 < len(distinct) <= _MOST_CODES
    return is_alone or column.has_words or (varies and bool((np.diff(column.numbers.clip(max=99)) < 0).any()))


def _columns_of_scores(source: Source) -> list[Column]:
    """Return the arrays of scores. One with an uninformative name needs five scores a row, or must be the only one."""

    def counts(column: Column) -> bool:
        if column.meaning.role in (Role.UNKNOWN, Role.STAGES):
            return column.values.shape[1:] == (len(STAGES),) or column.heading is not None or len(source.columns) == 1
        return column.meaning.role in (Role.PREDICTION, Role.PROBABILITIES, Role.TRUTH)

    return [column for column in source.columns if column.is_scores and counts(column)]


def _with_role(columns: Sequence[Column], *roles: Role) -> list[Column]:
    return [column for column in columns if column.meaning.role in roles]


def _wanted(source: Source, name: str | None, candidates: Sequence[Column], options: ReadOptions) -> Column | None:
    """Return the column that the user named. A name that the file lacks may be meant for the scorings."""
    if name is None:
        return None
    key = squeezed(name)
    whole = [column for column in source.columns if key in (squeezed(column.name), squeezed(column.heading or "?"))]
    numbered = [column for column in candidates if str(column.number) == name]
    partly = [column for column in candidates if not key.isdigit() and key in squeezed(column.name)]
    matching = whole or numbered or partly
    if matching and all(column.repeats(matching[0]) for column in matching):
        return matching[0]
    if matching or (len(candidates) > 1 and not options.shared):
        raise InputError(f"{source.title} has no single column called {name!r}, but these: {_listed(candidates)}.")
    return None


def _one(source: Source, candidates: Sequence[Column], what: tuple[str, str], *, by_rank: bool = True) -> Column | None:
    """Return the candidate with the most certain name. Raise if equally certain ones hold different stages."""
    best = min((column.meaning.rank for column in candidates), default=None)
    rivals = [column for column in candidates if column.meaning.rank == best or not by_rank]
    if not all(column.repeats(rivals[0]) for column in rivals):
        raise _in_doubt(source, rivals, what)
    return rivals[0] if rivals else None


def _scores(source: Source, tables: Sequence[Column], stages: Column | None) -> Column | None:
    """Choose the array of scores, preferring probabilities to logits.

    If there are several models' scores, choose those whose most probable stages are the predicted stages.
    """
    named = _with_role(tables, Role.PREDICTION, Role.PROBABILITIES)
    sound = [table for table in tables if table.values.shape[1:] == (len(STAGES),)]
    summing = [table for table in sound if as_probabilities(source.scores(table)) is not None]
    if stages is not None:
        fitting = [table for table in (*summing, *sound) if _is_most_probable(source, stages, table)]
        return next(iter(fitting or [table for table in summing if len(summing) == 1]), None)
    ordered = sorted(named or summing or tables, key=lambda table: (table not in summing, table not in sound))
    return _one(source, [table for table in ordered if table in sound] or ordered[:1], _PREDICTION, by_rank=False)


def _is_most_probable(source: Source, column: Column, table: Column) -> bool:
    """Return True if the column holds each row's most probable stage. Ties from rounding are allowed."""
    scores = source.scores(table)
    if len(column) != len(scores):
        return False
    stages = source.stages(column)
    both = (stages != UNSCORED) & ~np.isnan(scores).any(axis=1)
    return bool((scores[both, stages[both]] >= scores[both].max(axis=1) - _ROUNDING).all())


def _only_spells_out(column: Column, stages: Column | None) -> bool:
    """Return True if a column called `label` only repeats the predicted stages, as names for integers or vice versa."""
    is_weak = column.meaning.rank == Rank.WEAK
    return is_weak and stages is not None and column.has_words != stages.has_words and column.repeats(stages)


def _in_words(column: Column | None, listed: Sequence[Column]) -> Column | None:
    """Prefer a column with the same stages as names, since integer codes differ between data sets."""
    if column is None or column.has_words or column.is_scores:
        return column
    of_its_side = _with_role(listed, column.meaning.role)
    return next((other for other in of_its_side if other.has_words and other.repeats(column)), column)


def _listed(columns: Sequence[Column]) -> str:
    return ", ".join(f"{column.number} ({column.name[:60] or 'no name'})" for column in columns[:12]) or "none"


def _in_doubt(source: Source, columns: Sequence[Column], what: tuple[str, str]) -> InputError:
    role, flag = what
    return InputError(
        f"{source.title} does not show which {role}, among {_listed(columns)}. Choose one with {flag}, by name or "
        "number, or call them y_pred, probs and y_true."
    )
