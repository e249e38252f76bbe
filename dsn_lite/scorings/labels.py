"""Stage labels: names in any spelling, and the integer codes, which differ between data sets."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from dsn_lite._util.text import folded, parse_number
from dsn_lite.errors import InputError
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, N1, N2, N3, REM, UNSCORED, W
from dsn_lite.scorings.vocabulary import pattern, squeezed


@dataclass(frozen=True)
class CodeTable:
    stages: Mapping[int, int]
    line_seconds: float = EPOCH_SECONDS  # what one line covers, in a file without onsets
    words: Mapping[str, int] = field(default_factory=dict)  # a lab's own words for stages, in lower case


def _unscored(*codes: int) -> dict[int, int]:
    return dict.fromkeys(codes, UNSCORED)


CODE_TABLES = {
    "dod": CodeTable({0: W, 1: N1, 2: N2, 3: N3, 4: REM} | _unscored(-1)),
    "dreams-aasm": CodeTable({5: W, 4: REM, 3: N1, 2: N2, 1: N3} | _unscored(0, -1, -2, -3), 5),
    "dreams-rk": CodeTable({5: W, 4: REM, 3: N1, 2: N2, 1: N3, 0: N3} | _unscored(-1, -2, -3), 5),
    "dublin": CodeTable({0: W, 1: REM, 2: N1, 3: N2, 4: N3, 5: N3} | _unscored(6, 7, 8)),
    "isruc": CodeTable({0: W, 1: N1, 2: N2, 3: N3, 5: REM}),
    "nsrr": CodeTable({0: W, 1: N1, 2: N2, 3: N3, 4: N3, 5: REM} | _unscored(6, 9)),
    "spisop": CodeTable({0: W, 1: N1, 2: N2, 3: N3, 4: N3, 5: REM} | _unscored(-1, 8)),
}
CODES_REMEDY = (
    f"Name the table with --codes ({', '.join(CODE_TABLES)}), or spell it out, as in --codes 0=W,1=N1,2=N2,3=N3,4=REM."
)

# A digit names a stage only after a prefix such as "stage": on its own it is a code.
_NUMBERED = "(?:{numbered}|(?<=.))"
_SPELLINGS = {
    W: "{W}|s0|(?<=.)0",
    N1: f"{_NUMBERED}(?:1|i)",
    N2: f"{_NUMBERED}(?:2|ii)",
    N3: f"{_NUMBERED}(?:3|4|3[ns]?4|iii|iv)|{{N3}}",
    REM: "{REM}",
    UNSCORED: "{unscored}",
}
_LABEL = "{prefix}?(?:" + "|".join(f"({names})" for names in _SPELLINGS.values()) + "){suffix}?"
_LONGEST_LABEL = 60


@lru_cache(maxsize=4096)
def named_stage(label: str) -> int | None:
    """Return the stage that a label such as `N2`, `Sleep stage 4` or `Éveil` names, or None for other text."""
    name = re.split(r"@@|\|", label)[0]
    if len(name) > _LONGEST_LABEL or name[:1].isdigit():
        return None
    if name.strip() in ("-", "–", "."):
        return UNSCORED
    match = pattern(_LABEL).fullmatch(re.sub(r"[^\w?]|_", "", folded(name)))
    return list(_SPELLINGS)[match.lastindex - 1] if match and match.lastindex else None


def is_scored(label: str) -> bool:
    return named_stage(label) not in (None, UNSCORED)


def is_surely_scored(label: str) -> bool:
    return is_scored(label) and not pattern("{doubtful}").fullmatch(squeezed(label))


def announces_stage(label: str) -> bool:
    """Return True if a label says that it is a stage, as `Sleep stage X` does."""
    announcement = r"({sleep}[ _-]?)?{stage}[ _:-]+(\w{1,4}|\?)"
    is_stage_word = pattern("{sleep}?{stage}.+").fullmatch(squeezed(label)) and named_stage(label) is not None
    return bool(is_stage_word or pattern(announcement).fullmatch(folded(label.strip())))


def names_lights(label: str) -> bool:
    return bool(pattern("{lights}").fullmatch(squeezed(label)))


@lru_cache(maxsize=4096)
def is_other_event(label: str) -> bool:
    return bool(pattern("{other}").search(squeezed(label)))


@lru_cache(maxsize=4096)
def integer_code(label: str) -> int | None:
    number = parse_number(label)
    return int(number) if number is not None and number.is_integer() else None


def is_label(cell: str) -> bool:
    return named_stage(cell) is not None or integer_code(cell) is not None


def code_table(codes: str | None) -> CodeTable:
    """Parse `--codes`: a table's name, pairs such as `0=W,1=N1,Vaken=W`, or a name followed by more pairs."""
    if not codes:
        return CodeTable({})
    name, *pairs = parts = [part.strip() for part in re.split(r"[,;]", codes)]
    base = CODE_TABLES.get(name.lower())
    meanings: dict[int | str, int] = {}
    for pair in pairs if base else parts:
        label, _, meaning = (side.strip() for side in pair.rpartition("="))
        code, stage = integer_code(label), named_stage(meaning)
        key = label.casefold() if code is None else code
        if not label or stage is None or key in meanings:
            raise InputError(f"{codes!r} is not a code table. {CODES_REMEDY}")
        meanings[key] = stage
    base = base or CodeTable({})
    numbers = {code: stage for code, stage in meanings.items() if isinstance(code, int)}
    words = {word: stage for word, stage in meanings.items() if isinstance(word, str)}
    return CodeTable({**base.stages, **numbers}, base.line_seconds, words)


def implied_codes(labels: Iterable[str]) -> Mapping[int, int]:
    """Return the Rechtschaffen and Kales codes if the labels mix W with the digits 1 to 4, and otherwise none.

    A 4 is accepted only if REM is named too, since it could otherwise be the code for REM.
    """
    distinct = set(labels)
    names = {named_stage(label) for label in distinct}
    digits = {integer_code(label) for label in distinct} - {None}
    if W in names and digits <= ({1, 2, 3, 4} if REM in names else {1, 2, 3}):
        return {1: N1, 2: N2, 3: N3, 4: N3}
    return {}
