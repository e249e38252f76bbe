"""Finding the subject of a night. `docs/datasets.md` states the rule for users. The first source that applies wins:

1. What the user states: in a list of nights, or as `subject` in a `.npz` file.
2. A column of a BIDS set's `participants.tsv` that gives one value to all of a person's participant numbers.
3. The name of a file or folder, where it follows a public set's names or those of BIDS.
"""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dsn_lite._util.text import MISSING, Row, find_header, plain_name, read_text
from dsn_lite.errors import InputError
from dsn_lite.weight_files.numpy_archive import npz_shapes, opened, read_npz

PARTICIPANTS = "participants.tsv"

_WORD_START = r"(?<![^\W_])"
_BIDS = re.compile(rf"{_WORD_START}sub-[^\W_]+")
# File name patterns of the public data sets, by their folders in the data folder. The group captures the subject.
_PUBLIC_NAMES = {
    "sleep-edfx": r"((?:SC4|ST7)\d\d)[12](?!\d)",
    "shhs": r"shhs[12][ _-]?(\d{6})(?!\d)",
    "mros": r"mros[ _-]?visit[12][ _-]?([a-z]{2}\d{4})(?!\d)",
    "mesa": r"mesa[ _-]?sleep[ _-]?(\d{4})(?!\d)",
}
_ISRUC_SESSION = re.compile(r"(?:subgroup|cohort)[ _-]*(?:II|2)/(\d{1,3})/([12])/\2(?!\d)[^/]*$", re.IGNORECASE)
_CAP_TWINS = re.compile(r"rbd1[01](?:\.[^/]*)?")  # two copies of one night

# The name of a column or an array that says who a person is, as `plain_name` spells it.
_PERSON = re.compile(
    r"pid|nsrrid|(?:(?:original|orig|unique|true|real) ?)?(?:subject|subj|person|patient|individual|participant)"
    r"(?: ?(?:id|uid|code|key|number|nr|no))?|(?:original|orig) ?id"
)
_NO_VALUE = (*MISSING, "unknown", "-", "?")
_YES_OR_NO = {"yes", "no", "y", "n", "true", "false", "patient", "control"}


class Subject(NamedTuple):
    """A subject. `name` is empty if the subject is unknown.

    Attributes:
        study: The public data set that the name comes from. The name then means the same person in any folder.
        source: The table or the kind of file name that identified the subject, for messages.
    """

    name: str = ""
    study: str = ""
    source: str = ""


def find_subject(files: Sequence[Path], *, listed: str = "", night: str = "") -> Subject:
    """Return the subject of the night that has these files, which need not exist any more.

    Args:
        listed: The subject that a list of nights gives.
        night: The night's own name, where it may differ from its files'.
    """
    if listed:
        return Subject(listed, source="the list of nights")
    paths = [Path(os.path.abspath(file)) for file in files]  # noqa: PTH100 - a link keeps its name
    for stated in map(stated_subjects, paths):
        if len(stated) == 1:
            return public_subject(stated[0]) or Subject(stated[0], source="the .npz files")
    names = [night, *(path.name for path in paths), *_folder_names(paths)]
    participant = next((match[0] for match in map(_BIDS.search, names) if match), "")
    by_table = (_in_participants(participant, path) for path in paths if participant)
    by_public_name = (*map(_of_isruc, paths), *map(public_subject, names))
    by_bids_name = Subject(participant, source="BIDS names") if participant else Subject()
    return next(filter(None, by_table), None) or next(filter(None, by_public_name), by_bids_name)


def given_subject(value: object, source: str) -> Subject | None:
    """Return the subject that a program gives as text or a number, unless the value says that it is unknown."""
    text = _as_text(value)
    return None if text.casefold() in _NO_VALUE else Subject(text, source=source)


def public_subject(name: str) -> Subject | None:
    """Return the subject if this is the name of a night in a public data set, spelled as that set's reader does."""
    for study, pattern in _PUBLIC_NAMES.items():
        if match := re.search(_WORD_START + pattern, name, re.IGNORECASE):
            return _of_study(match[1].upper() if study == "sleep-edfx" else match[1].lower(), study)
    return _of_study("rbd10", "capslpdb") if _CAP_TWINS.fullmatch(name) else None


def session_in(name: str) -> str:
    """Return the session that a BIDS name gives, or the night or visit in a public set's name."""
    match = re.search(rf"{_WORD_START}ses-[^\W_]+|(?:(?<=(?:SC4|ST7)\d\d)|(?<=shhs)|(?<=mros-visit))[12](?!\d)", name)
    return match[0] if match else ""


def stated_subjects(path: Path) -> list[str]:
    """List the subjects that a `.npz` file names. A damaged file names none, and is reported when it is read."""
    if path.suffix.lower() != ".npz":
        return []
    with suppress(InputError), opened(path) as file:
        keys = sorted(key for key in npz_shapes(file) if _PERSON.fullmatch(plain_name(key)))
        values = np.ravel(read_npz(file, ["subject"] if "subject" in keys else keys[:1])).tolist()
        return sorted({text for text in map(_as_text, set(values)) if text.casefold() not in _NO_VALUE})
    return []


def _as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return unicodedata.normalize("NFC", text.strip())


def _of_study(name: str, study: str) -> Subject:
    return Subject(name, study, "a public set's names")


def _of_isruc(path: Path) -> Subject | None:
    """Return the subject of a file in ISRUC's second cohort, where only the folders name the subject."""
    match = _ISRUC_SESSION.search(path.as_posix())
    return _of_study(f"II-{int(match[1]):03}", "isruc") if match else None


def _folder_names(paths: Sequence[Path]) -> Iterator[str]:
    """Yield the names of the files' folders, nearest first.

    A folder such as `sub-sample`, without a number, is skipped unless other `sub-` folders lie beside it.
    """
    for folder in (folder for path in paths for folder in path.parents):
        label = _BIDS.search(folder.name)
        if not label or re.search(r"\d", label[0]) or any(islice(folder.parent.glob("sub-*/"), 1, 2)):
            yield folder.name


def _in_participants(participant: str, path: Path) -> Subject | None:
    table = next((folder / PARTICIPANTS for folder in path.parents if os.path.isfile(folder / PARTICIPANTS)), None)  # noqa: PTH113 - never raises
    if table is None:
        return None
    status = table.stat()
    return _read_participants(table, (status.st_size, status.st_mtime_ns)).get(participant.casefold())


@lru_cache(maxsize=16)
def _read_participants(table: Path, stamp: tuple[int, int]) -> dict[str, Subject]:
    """Return the person behind each participant, named after the first of that person's participant numbers."""
    found = find_header(table, read_text(table), lambda names: "participant id" in names)
    if found is None:
        return {}
    names, rows = found
    own = names.index("participant id")
    groupings = {
        name: _same_people(rows, own, column)
        for column, name in enumerate(names)
        if column != own and _PERSON.fullmatch(name) and not _is_a_category(rows, column, name)
    }
    if not groupings:
        return {}
    # If two columns differ, use the one that merges more participants, so that a split does not separate them.
    name = max(groupings, key=lambda name: sum(len(group) - 1 for group in groupings[name]))
    source = f"the column {name!r} of {table}"
    return {member.casefold(): Subject(min(group), source=source) for group in groupings[name] for member in group}


def _same_people(rows: Sequence[Row], own: int, column: int) -> list[list[str]]:
    """Group the participants that share a value in this column."""
    groups: dict[str, list[str]] = {}
    for row in rows:
        if (person := _as_text(row.get(column)).casefold()) not in _NO_VALUE:
            groups.setdefault(person, []).append(f"sub-{row.get(own).removeprefix('sub-')}")
    return [group for group in groups.values() if len(group) > 1]


def _is_a_category(rows: Sequence[Row], column: int, name: str) -> bool:
    """Return True for a yes-or-no column. A column `patient` may say whether someone is a patient, and not who."""
    values = {row.get(column).casefold() for row in rows}.difference(_NO_VALUE)
    return values <= _YES_OR_NO or (name == "patient" and values <= {"0", "1"})
