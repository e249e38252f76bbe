"""Stage labels: names in any spelling, and the integer codes that differ from set to set."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from dsn_lite.errors import InputError
from dsn_lite.psg.hypnogram import EPOCH_SECONDS, N1, N2, N3, REM, UNSCORED, W
from dsn_lite.psg.text import parse_number


@dataclass(frozen=True)
class CodeTable:
    stages: Mapping[int, int]
    line_seconds: float = EPOCH_SECONDS  # what one line covers, in a file without onsets


def _unscored(*codes: int) -> dict[int, int]:
    return dict.fromkeys(codes, UNSCORED)


CODE_TABLES = {
    "dod": CodeTable({0: W, 1: N1, 2: N2, 3: N3, 4: REM} | _unscored(-1)),
    "dreams-aasm": CodeTable({5: W, 4: REM, 3: N1, 2: N2, 1: N3} | _unscored(0, -1, -2, -3), 5),
    "dreams-rk": CodeTable({5: W, 4: REM, 3: N1, 2: N2, 1: N3, 0: N3} | _unscored(-1, -2, -3), 5),
    "dublin": CodeTable({0: W, 1: REM, 2: N1, 3: N2, 4: N3, 5: N3} | _unscored(6, 7, 8)),
    "isruc": CodeTable({0: W, 1: N1, 2: N2, 3: N3, 5: REM}),
    "nsrr": CodeTable({0: W, 1: N1, 2: N2, 3: N3, 4: N3, 5: REM} | _unscored(6, 9)),
}

_SPELLINGS = {
    W: r"w|wk|wake|awake|wakefulness|wach|s0|(?<=#)0",
    N1: r"(n|s|nrem|nonrem|(?<=#))(1|i)",
    N2: r"(n|s|nrem|nonrem|(?<=#))(2|ii)",
    N3: r"(n|s|nrem|nonrem|(?<=#))(3|4|34|iii|iv)|sws",
    REM: r"r|rem",
    UNSCORED: r"\?|u|uns|unscored|notscored|nostage|unstaged|unknown|undefined|indeterminate|na|nan"
    r"|m|mt|mvt|movement|movementtime|a|art|arte?i?fact",
}
_PREFIX = re.compile(r"^(sleepstage|stage|sleep)")


@lru_cache(maxsize=4096)
def named_stage(label: str) -> int | None:
    """The stage that a label such as `N2`, `Sleep stage 4` or `SLEEP-REM` names; None for other text."""
    text = re.sub(r"[^\w?]|_", "", re.split(r"@@|\|", label)[0].lower())
    # A digit names a stage only after "stage": on its own it is a code.
    text = _PREFIX.sub("#", text).removesuffix("sleep")
    return next((stage for stage, names in _SPELLINGS.items() if re.fullmatch(f"#?({names})", text)), None)


def announces_stage(label: str) -> bool:
    return bool(re.match(r"(sleep[ _-]?)?stage[ _:-]+\w{1,4}$", label.strip().lower()))


def integer_code(label: str) -> int | None:
    number = parse_number(label)
    return int(number) if number is not None and number.is_integer() else None


def is_label(cell: str) -> bool:
    return named_stage(cell) is not None or integer_code(cell) is not None


def code_table(codes: str) -> CodeTable:
    """A table by its name, or spelled out as `0=W,1=N1,...`."""
    if codes.strip().lower() in CODE_TABLES:
        return CODE_TABLES[codes.strip().lower()]
    stages = {}
    for pair in re.split(r"[,;]", codes):
        number, _, name = pair.partition("=")
        code, stage = integer_code(number.strip()), named_stage(name)
        if code is None or stage is None or code in stages:
            raise InputError(f"{codes!r} is not a code table. {CODES_REMEDY}")
        stages[code] = stage
    return CodeTable(stages)


CODES_REMEDY = (
    f"Name the table with --codes ({', '.join(CODE_TABLES)}), or spell it out, as in --codes 0=W,1=N1,2=N2,3=N3,4=REM."
)


def implied_codes(labels: Iterable[str]) -> CodeTable | None:
    """Among W and R, the digits 1 to 4 can only be the stages of Rechtschaffen and Kales."""
    distinct = set(labels)
    names = {named_stage(label) for label in distinct}
    digits = {integer_code(label) for label in distinct} - {None}
    if W in names and digits <= ({1, 2, 3, 4} if REM in names else {1, 2, 3}):
        return CodeTable({1: N1, 2: N2, 3: N3, 4: N3})
    return None
