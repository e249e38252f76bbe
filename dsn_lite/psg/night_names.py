"""The night that a file is about, going by its name."""

import re
import unicodedata
from pathlib import PurePath

_ROLES = (
    "corrected|manual|predicted|prediction|(?:sleep[ _-]?)?(?:scoring|scored|stages?|staging|staged|profile)"
    "|hypno(?:gramm?e?)?|annot(?:ations?)?|events|labels|nsrr|profusion|psg|eeg"
)
# A browser numbers a repeated download: `night.corrected (1).csv`.
_ROLE = re.compile(rf"(?:^|[ ._-]+)(?:{_ROLES})(?: ?\(\d+\))?$", re.IGNORECASE)
_SUFFIXES = re.compile(
    r"(?:\.(?:[be]df|rec|csv|tsv|txt|xml|rml|json|xlsx?|e?annot|hyp|saf|html|fif))+$", flags=re.IGNORECASE
)
# Sleep-EDF ends a recording's name with 0, and its scoring's with the technician's letter.
_SLEEP_EDF = re.compile(r"(?<![^_])(s[ct]\d{4}[a-z])[0-9a-z]$")


def night_name(path: PurePath) -> str:
    """`night1` for `night1.edf`, `night1.corrected.csv`, `night1-Hypnogram.edf` and `night1/stages.txt`."""
    return _parts(path)[-1]


def name_key(name: str) -> str:
    """Equal for names that differ only in letter case or separators."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFC", name).casefold())
    return _SLEEP_EDF.sub(r"\1", "_".join(words)) or name


def name_keys(path: PurePath) -> list[str]:
    """The key of the night's name with all its folders before it, then with fewer and fewer, as `stage` joins them."""
    parts = _parts(path)
    return [name_key("_".join(parts[first:])) for first in range(len(parts))]


def _parts(path: PurePath) -> list[str]:
    folders = [part for part in path.parent.parts if part != path.anchor]
    stem = name = _SUFFIXES.sub("", path.name)
    while _ROLE.search(name):
        name = _ROLE.sub("", name)
    return [*folders, name] if name else folders or [stem]
