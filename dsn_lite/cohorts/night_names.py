"""The night that a file is about, going by its name."""

import re
import unicodedata
from collections.abc import Container
from pathlib import PurePath

_ROLES = (
    "corrected|edited|checked|reviewed|manual|predicted|prediction"
    "|(?:sleep[ _-]?)?(?:scoring|scored|stages?|staging|staged|profile)"
    "|hypno(?:gramm?e?)?|annot(?:ations?)?|events|labels|nsrr|profusion|psg|eeg"
)
# A browser numbers a repeated download: `night.corrected (1).csv`.
_ROLE = re.compile(rf"(?:^|[ ._-]+)(?:{_ROLES})(?: ?\(\d+\))?$", re.IGNORECASE)
_SUFFIXES = re.compile(
    r"(?:\.(?:[be]df|rec|csv|tsv|txt|xml|rml|json|xlsx?|e?annot|hyp|saf|html|fif))+$", flags=re.IGNORECASE
)
_NUMBERED_SCORER = re.compile(
    r"(?<![a-z])(?:scorer|scoring|rater|reader|expert|tech(?:nician)?|model|run|fold|seed|v)[ _-]?\d+", re.IGNORECASE
)
# Sleep-EDF ends a recording's name with 0, and its scoring's with the technician's letter.
_SLEEP_EDF = re.compile(r"(?<![^_])(s[ct]\d{4}[a-z])[0-9a-z]$")


def night_name(path: PurePath) -> str:
    """`night1` for `night1.edf`, `night1.corrected.csv`, `night1-Hypnogram.edf` and `night1/stages.txt`."""
    return name_parts(path)[-1]


def name_key(name: str) -> str:
    """Equal for names that differ only in letter case or separators."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFC", name).casefold())
    return _SLEEP_EDF.sub(r"\1", "_".join(words)) or name


def name_keys(path: PurePath) -> list[str]:
    """The key of the night's name with all its folders before it, then with fewer and fewer, as `stage` joins them."""
    parts = name_parts(path)
    return [name_key("_".join(parts[first:])) for first in range(len(parts))]


def owner_key(path: PurePath, keys: Container[str]) -> tuple[str, bool] | None:
    """The one of `keys` whose night a scoring is of, and whether its name says so plainly.

    `night1.anna.csv` is plainly of `night1`, and `night1_anna.csv` may be. `night1_2.csv` is of another night.
    """
    own = name_keys(path)
    if exact := next((key for key in own if key in keys), None):
        return exact, True
    name = night_name(path)
    for cut in reversed(list(re.finditer(r"[\W_]+", name))):
        if re.search(r"\d", _NUMBERED_SCORER.sub("", name[cut.end() :])):
            return None
        shorter = name_keys(path.parent / (name[: cut.start()] or name))
        if found := next((key for key in shorter if key in keys), None):
            return found, cut[0] == "."
    return None


def are_of_a_series(first: str, second: str) -> bool:
    """Whether two names differ only in their numbers, as those of a cohort's nights do, and not of its scorers."""
    keys = [_NUMBERED_SCORER.sub("", name_key(name)) for name in (first, second)]
    patterns = {re.sub(r"\d+", "0", key) for key in keys}
    numbers = {tuple(map(int, re.findall(r"\d+", key))) for key in keys}
    return len(patterns) == 1 and len(numbers) == 2


def name_parts(path: PurePath) -> tuple[str, ...]:
    """The folders, then the night's name."""
    folders = [part for part in path.parent.parts if part != path.anchor]
    stem = name = _SUFFIXES.sub("", path.name)
    while _ROLE.search(name):
        name = _ROLE.sub("", name)
    return (*folders, name) if name else tuple(folders or [stem])


def subject_in(name: str, *, of_sleep_edf: bool = True) -> str:
    """The subject, where a night's name follows a standard that gives one: BIDS or Sleep-EDF."""
    bids = re.search(r"(?<![^\W_])sub-[^\W_]+", name)
    sleep_edf = re.search(r"(?<![^\W_])(?:SC4|ST7)\d\d(?=[12](?!\d))", name) if of_sleep_edf else None
    return found[0] if (found := bids or sleep_edf) else ""
