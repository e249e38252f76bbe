"""The ways to read a night's name from a file's name. `matching.py` decides between them."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import NamedTuple

Place = tuple[str, ...]  # the folders, then a night's name

# These may also stand before the night's name, as in `pred_SC4001E0.npz`.
_OUTPUTS = (
    "(?:y[ _-]?)?(?:pred(?:s|icted|ictions?)?|prob(?:s|as?|abilities)?|true)|(?:ground[ _-]?)?truth|logits|outputs?"
    "|hypnodensity"
)
_ROLES = (
    f"corrected|edited|checked|reviewed|manual|{_OUTPUTS}|targets?|gt"
    "|(?:sleep[ _-]?)?(?:scoring|scored|stages?|staging|staged|profile)"
    "|hypno(?:gramm?e?)?|annot(?:ations?)?|events|labels|nsrr|profusion"
)
# Browsers and file managers mark a copy: `night.corrected (1).csv`, `night.corrected - Copy.csv`.
_COPY = r"(?: (?:- )?(?:copy|kopie|copie|copia)(?: \d+)?)?(?: ?\(\d+\))?"
_ROLE = re.compile(rf"(?:^|[ ._-])(?:- )?(?:{_ROLES}){_COPY}$", re.IGNORECASE)
_ROLE_BEFORE = re.compile(rf"^(?:{_OUTPUTS}|labels)[ _-]+(?=.)", re.IGNORECASE)
# Words for a model or its results. Unlike `nap` or `followup`, they never distinguish two nights.
_OF_A_MODEL = re.compile(
    r"(?:^|[ ._-]+)(?:results?|model|cnn|rnn|(?:bi)?lstm|gru|tcn|transformer|u-?(?:net|sleep|time)|yasa)(?![^ ._-])",
    re.IGNORECASE,
)
_OF_SIGNALS = re.compile(r"(?:^|[ ._-])(?:psg|i?eeg)$", re.IGNORECASE)
_SUFFIXES = re.compile(
    r"(?:\.(?:[be]df|rec|csv|tsv|txt|xml|rml|json|xlsx?|e?annot|hyp|saf|html|fif|np[yz]))+$", flags=re.IGNORECASE
)
_NUMBERED_SCORER = re.compile(
    r"(?<![a-z])(?:scorer|scoring|rater|reader|expert|tech(?:nician)?)[ _-]?\d+", re.IGNORECASE
)
_BETWEEN_WORDS = re.compile(r"(?<=[^ ._-])[ ._-]+(?=[^ ._-])")
# Sleep-EDF ends a recording's name with 0, and its scoring's with the technician's letter.
_SLEEP_EDF = re.compile(r"(?<![^_])(sc4\d\d[12](?=[efg])|st7\d\d[12](?=j)).[0-9a-z]$")


class Reading(NamedTuple):
    """One way to read a file's name. If the name is not exact, the file could also belong to another night."""

    place: Place
    scorer: str = ""
    name_is_exact: bool = True


def stem_of(path: PurePath) -> Place:
    """Return the path's folders, followed by its name without suffixes."""
    return *(part for part in path.parent.parts if part != path.anchor), _SUFFIXES.sub("", path.name) or path.name


def place_of(path: PurePath) -> Place:
    """Return the path's folders, followed by the night's name.

    That is `night1` for `night1.corrected.csv`, `night1-Hypnogram.edf` and `night1/stages.txt`.
    """
    return _without(_ROLE_BEFORE, _without(_ROLE, stem_of(path)))


def night_name(path: PurePath) -> str:
    return place_of(path)[-1]


def readings(path: PurePath) -> Iterator[Reading]:
    """Yield the possible night names, longest first: whole, without words such as `scoring`, and without a scorer."""
    *folders, name = stem_of(path)
    yield Reading((*folders, name))
    while name and _ROLE.search(name):
        name = _ROLE.sub("", name)
        yield Reading((*folders, name) if name else tuple(folders))
    if _ROLE_BEFORE.search(name):
        yield Reading(_without(_ROLE_BEFORE, (*folders, name)))
    for cut in reversed(list(_BETWEEN_WORDS.finditer(name))):
        rest = name[cut.end() :]
        is_dotted = cut[0] == "." and rest[0].isalpha()
        if is_dotted or not (re.search(r"\d", _NUMBERED_SCORER.sub("", rest)) or _OF_SIGNALS.fullmatch(rest)):
            shorter = _without(_ROLE, (*folders, name[: cut.start()]))
            yield Reading(shorter, rest, is_dotted or shorter[-1] != name[: cut.start()])


def exact_keys(place: Place) -> list[str]:
    """Return the name prefixed with all its folders, then with fewer and fewer, joined as `stage` joins them."""
    parts = [unicodedata.normalize("NFC", part) for part in place]
    return ["_".join(parts[first:]) for first in range(len(parts))]


def loose_keys(place: Place) -> list[str]:
    return list(map(loose, exact_keys(place)))


def loose(name: str) -> str:
    """Normalise a name, so that letter case and the separators between words do not matter."""
    return _SLEEP_EDF.sub(r"\1", _BETWEEN_WORDS.sub("_", unicodedata.normalize("NFC", name).casefold()))


def without_signal_word(place: Place) -> Place:
    """Drop an ending such as `-PSG`, since the scoring of `night1-PSG.edf` may be `night1-Hypnogram.edf`."""
    return _without(_OF_SIGNALS, place)


def without_model_words(place: Place) -> Place:
    """Drop the words for a model or its results, so that `cnn_n1` and `n1_results` both become `n1`."""
    return *place[:-1], _OF_A_MODEL.sub("", place[-1]).strip(" ._-") or place[-1]


def are_of_a_series(first: str, second: str) -> bool:
    """Return True if two names differ only in their numbers, as in a cohort. Scorers' numbers do not count."""
    keys = [_NUMBERED_SCORER.sub("", loose(name)) for name in (first, second)]
    patterns = {re.sub(r"\d+", "0", key) for key in keys}
    numbers = {tuple(map(int, re.findall(r"\d+", key))) for key in keys}
    return len(patterns) == 1 and len(numbers) == 2


def are_of_other_people(folders: Sequence[str], others: Sequence[str]) -> bool:
    """Return True if two paths lie in different subjects' folders, such as `P01` and `P02`."""
    ours, theirs = set(map(loose, folders)), set(map(loose, others))
    return any(are_of_a_series(own, other) for own in ours - theirs for other in theirs - ours)


def _without(ending: re.Pattern[str], place: Place) -> Place:
    *folders, name = place
    while name and ending.search(name):
        name = ending.sub("", name)
    return (*folders, name) if name else tuple(folders) or place
