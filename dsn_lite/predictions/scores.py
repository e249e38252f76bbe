"""Gathering a table's five columns of scores, such as `p_W` to `p_REM` or `0` to `4`, into one."""

import re
from collections.abc import Sequence

import numpy as np

from dsn_lite._util.text import plain_name
from dsn_lite.predictions.columns import Column, as_probabilities
from dsn_lite.predictions.roles import Role, meaning_of
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED
from dsn_lite.scorings.labels import named_stage

_NUMBERED = re.compile(r"(.*?) ?(\d{1,2})")
_FEWEST_CLASSES = 3
_OF_SCORES = (Role.PREDICTION, Role.PROBABILITIES, Role.TRUTH, Role.STAGES)


def with_scores_gathered(columns: Sequence[Column]) -> list[Column]:
    """Return the columns, with each set of scores as one column with two axes, in the order of the stages."""
    columns = list(columns)
    for find in (_numbered_from_zero, _named_after_stages, _numbered, _summing_to_one):
        single = [column for column in columns if not column.is_scores and column.meaning.role != Role.TIME]
        for members, gathered in find(single):
            columns = [column for column in columns if column not in members] + [gathered]
    return columns


def stage_in(name: str) -> tuple[str, int] | None:
    """Split a name such as `prob_N1` or `Wake probability` into its other words and its stage."""
    words = plain_name(name[:80]).split()
    splits = [(words[:cut], words[cut:]) for cut in range(len(words))]
    splits += [(words[cut:], words[:cut]) for cut in range(len(words) - 1, 0, -1)]
    splits += [(["p"], [words[0][1:]])] if len(words) == 1 and words[0].startswith("p") else []
    for rest, label in splits:
        if (stage := named_stage(" ".join(label))) not in (None, UNSCORED):
            return " ".join(rest), stage
    return None


Gathered = list[tuple[list[Column], Column]]  # the members of each set, and the column that they become


def _named_after_stages(columns: Sequence[Column]) -> Gathered:
    by_stem: dict[str, dict[int, list[Column]]] = {}
    for column in columns:
        if (found := stage_in(column.name)) and not column.has_words:
            by_stem.setdefault(found[0], {}).setdefault(found[1], []).append(column)
    gathered = []
    for stem, by_stage in by_stem.items():
        members = [column for own in by_stage.values() for column in own]
        if len(by_stage) >= _FEWEST_CLASSES and _are_scores(members, stem):
            # Stages 3 and 4 of Rechtschaffen and Kales add up to N3.
            parts = [np.sum([column.numbers for column in by_stage[stage]], axis=0) for stage in sorted(by_stage)]
            gathered.append((members, _joined(members, parts, stem, names_its_stages=True)))
    return gathered


def _numbered(columns: Sequence[Column]) -> Gathered:
    by_stem: dict[str, dict[int, Column]] = {}
    for column in columns:
        if match := _NUMBERED.fullmatch(plain_name(column.name[:80])):
            by_stem.setdefault(match[1], {})[int(match[2])] = column
    gathered = []
    for stem, by_number in by_stem.items():
        members = [by_number[number] for number in sorted(by_number)]
        if len(members) >= _FEWEST_CLASSES and _are_scores(members, stem):
            gathered.append((members, _joined(members, [column.numbers for column in members], stem)))
    return gathered


def _numbered_from_zero(columns: Sequence[Column]) -> Gathered:
    """Find five numbered columns such as `stage_0` to `stage_4`. Read as stage names, the last two would be N3."""
    has_rem = any(found and found[1] == len(STAGES) - 1 for found in (stage_in(column.name) for column in columns))
    return [] if has_rem else [found for found in _numbered(columns) if len(found[0]) == len(STAGES)]


def _summing_to_one(columns: Sequence[Column]) -> Gathered:
    """Find five adjacent columns of scores with uninformative names. They must sum to 1, or be the whole table."""
    unknown = [column for column in columns if column.meaning.role in (Role.UNKNOWN, Role.PROBABILITIES)]
    for first in range(len(unknown) - len(STAGES) + 1):
        members = unknown[first : first + len(STAGES)]
        is_bare = len(columns) == len(members) and not any(column.name for column in members)
        if len(set(map(len, members))) == 1 and (
            _sum_to_one(members) or (is_bare and all(map(_has_fractions, members)))
        ):
            return [(members, _joined(members, [column.numbers for column in members], "probabilities"))]
    return []


def _are_scores(members: Sequence[Column], stem: str) -> bool:
    """Return True if the columns hold scores, not stages such as `scorer_1` or features such as `eeg_1`."""
    if len(set(map(len, members))) > 1:
        return False
    is_hinted = stem in ("", "p") or meaning_of(stem).role in _OF_SCORES
    return _sum_to_one(members) or (is_hinted and any(map(_has_fractions, members)))


def _has_fractions(column: Column) -> bool:
    finite = column.numbers[np.isfinite(column.numbers)]
    return bool((finite != finite.round()).any())


def _sum_to_one(members: Sequence[Column]) -> bool:
    values = np.column_stack([column.numbers for column in members])
    filled = values[np.isfinite(values).all(axis=1) & values.any(axis=1)]
    return 2 * len(filled) > len(values) and as_probabilities(filled) is not None


def _joined(members: Sequence[Column], parts: list[np.ndarray], stem: str, names_its_stages: bool = False) -> Column:
    first, *_, last = members
    return Column(f"{first} to {last}", np.column_stack(parts), first.number, names_its_stages, heading=stem)
