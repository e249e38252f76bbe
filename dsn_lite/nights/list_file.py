"""Reading and writing lists of nights. A table of lights is such a list with fewer columns."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from dsn_lite._util.folders import with_home
from dsn_lite._util.outputs import own_outputs, write_csv
from dsn_lite._util.text import Row, find_header, read_text
from dsn_lite.errors import InputError
from dsn_lite.nights.lights import lights_columns, parse_time
from dsn_lite.nights.table import ListedNight, NightFile, NightFiles
from dsn_lite.recordings.edf_header import is_edf
from dsn_lite.recordings.hypnogram import W
from dsn_lite.scorings import holds_stages, scoring_text
from dsn_lite.scorings.labels import named_stage
from dsn_lite.scorings.tables.table import heading, share
from dsn_lite.staged.records import output_paths

_COLUMNS = {
    "night": ("night", "name"),
    "recording": ("recording", "recordings", "edf", "psg", "file"),
    "subject": ("subject", "subject id", "participant", "participant id", "patient", "patient id"),
    "session": ("session", "session id", "visit"),
    "scorer": ("scorer",),
    "channels": ("channels",),
    "column": ("column",),
    "staged": ("staged csv",),
    "found_in": ("found in",),
}
# Version 1 of what `dsn-lite nights --out` writes. Later versions only add columns.
_WRITTEN = "night subject session recording scoring scorer lights_off lights_on channels column staged_csv found_in"
_SCORING = re.compile(r"(?:scorings?|hypnogram)(?: ?(.+))?")
_SUFFIXES = (".csv", ".tsv", ".txt", "")
_SUFFIX = re.compile(r"\.[A-Za-z]\w{1,5}$")
_AS_TEXT = re.compile(r"^'(?=[-+=@])")  # the apostrophe with which `write_csv` keeps text from being read as a formula
_SAMPLE_ROWS = 200
_MOST_ROWS_A_NIGHT = 10  # as for the lights of each nap


def is_night_list(path: Path) -> bool:
    try:
        return path.is_file() and path.suffix.lower() in _SUFFIXES and not is_edf(path) and bool(_table(path))
    except InputError:
        return False


def read_night_lists(paths: Sequence[Path]) -> list[ListedNight]:
    """Return the nights of all these lists. Two lists may each say something about the same recording."""
    nights: dict[object, ListedNight] = {}
    for path in dict.fromkeys(paths):
        for night in read_night_list(path):
            key = night.staged or tuple(file.resolve() for file in night.recordings) or night.place
            nights[key] = merged(nights[key], night) if key in nights else night
    return list(nights.values())


def read_night_list(path: Path) -> list[ListedNight]:
    """Read a list of nights. Paths are relative to the list's folder.

    Rows with the same `night`, or else with the same recording, are merged into one night.
    """
    if (table := _table(path)) is None:
        raise InputError(f"{path} is not a list of nights. Give it a header with the columns recording and scoring.")
    names, rows = table
    needs_subject = _column(names, "subject") is not None and _column(names, "found_in") is None
    nights: dict[object, ListedNight] = {}
    listed_as: dict[Path, object] = {}
    seen: set[tuple[str, ...]] = set()
    for row in rows:
        night = _read_row(path, names, row)
        if needs_subject and not night.subject:
            raise InputError(f"{night.place}: the subject is missing. Fill it in.")
        if not night.recordings and not night.name:
            raise InputError(f"{night.place}: the recording is missing. Fill it in.")
        files = [file.resolve() for file in night.recordings]
        # Each subject may have a night 1.
        key = (night.subject, night.session, night.name) if night.name else tuple(files)
        if night.staged:  # One recording may have been staged into several folders.
            key, files = (night.staged,), []
        is_repeated = tuple(row.cells) in seen
        if twice := next((file for file in files if listed_as.setdefault(file, key) != key or is_repeated), None):
            raise InputError(f"{night.place}: {twice.name} is listed twice. Keep one row.")
        seen.add(tuple(row.cells))
        nights[key] = merged(nights[key], night) if key in nights else night
    if not nights:
        raise InputError(f"{path} lists no night. Add a row for each.")
    return list(nights.values())


def read_lights_table(path: Path) -> list[ListedNight]:
    """Return each row of the table that `--lights` names. It may also name its nights by a scoring or an `id`."""

    def is_header(names: list[str]) -> bool:
        naming = (*_COLUMNS["night"], *_COLUMNS["recording"], "scoring", "id")
        return not set(naming).isdisjoint(names) and lights_columns(names) != [None, None]

    if (table := find_header(path, scoring_text(path), is_header)) is None:
        raise InputError(f"{path} is not a list of lights. Give it the columns night, lights_off and lights_on.")
    names, rows = table
    has_files = _column(names, "recording") is not None or "scoring" in names
    if has_files or "night" in names:
        names = ["" if name == "name" else name for name in names]  # It may be the patient's name.
    elif "name" not in names:
        names = ["night" if name == "id" else name for name in names]
    nights = [_read_row(path, names, row) for row in rows]
    if unnamed := next((night for night in nights if not (night.name or night.recordings or night.scorings)), None):
        raise InputError(f"{unnamed.place}: the night's name is missing. Fill it in.")
    return nights


def merged(night: ListedNight, more: ListedNight) -> ListedNight:
    """Join two rows of one night, unless they contradict each other."""
    stated = {what: {getattr(row, what) for row in (night, more)} for what in ("subject", "session", "column")}
    if any(len(values - {"", None}) > 1 for values in stated.values()):
        raise InputError(f"{more.place}: {more.name or more.recordings[0].name} is listed twice. Keep one row.")
    single = ("name", "channels", "staged", "found_in", *stated)
    has_lights = night.lights is not None or more.lights is not None
    return replace(
        night,
        recordings=tuple(dict.fromkeys(night.recordings + more.recordings)),
        scorings=tuple({file.path.resolve(): file for file in night.scorings + more.scorings}.values()),
        lights=tuple(dict.fromkeys((night.lights or ()) + (more.lights or ()))) if has_lights else None,
        **{what: getattr(night, what) or getattr(more, what) for what in single},
    )


def write_night_list(nights: Iterable[NightFiles], path: Path) -> None:
    """Write a row for each night and sleep period. Only an earlier list that nobody has edited is replaced."""
    with own_outputs():
        write_csv(path, _WRITTEN.split(), (row for night in nights for row in _rows_of(night, path.parent)))


def _rows_of(night: NightFiles, folder: Path) -> Iterator[list[str]]:
    def cell(*files: Path | None) -> str:
        return ";".join(_relative(file, folder) for file in files if file)

    listed = night.listed or ListedNight(folder, 0)
    outputs = output_paths(night.report.parent, night.report.stem)[1:] if night.report else ()
    scorings = [file for file in night.scorings if file.path not in outputs]
    first_file = next(iter(night.recordings or [file.path for file in scorings]), None)
    found_in = night.root or (first_file.parent if first_file and night.is_named_outright else None)
    name = night.name if night.is_staged or not night.recordings else listed.name
    for period in night.lights.periods or [(None, None)]:
        yield [
            name,
            night.subject,
            night.session,
            cell(*night.recordings),
            cell(*(file.path for file in scorings)),
            ";".join(map(night.scorer_of, scorings)),
            *(end.text if end else "" for end in period),
            ";".join(listed.channels),
            listed.column or "",
            cell(*outputs[:1]),
            cell(found_in),
        ]


def _relative(file: Path, folder: Path) -> str:
    """Return the path relative to the folder. One such as `-a` gets `./`, so that no spreadsheet sees a formula."""
    try:
        text = Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.absolute().as_posix()
    return text if text[0].isalnum() or text[0] == "." else f"./{text}"


def _table(path: Path) -> tuple[list[str], list[Row]] | None:
    """Return the header and rows if the file is a list of nights, and None for a scoring or a table of results.

    A list has a column of recordings, or a column of night names together with subjects, sessions or scorings.
    """

    def is_header(names: list[str]) -> bool:
        has = {role for role in _COLUMNS if _column(names, role) is not None}
        says_more = has & {"subject", "session"} or any(map(_SCORING.fullmatch, names))
        is_other = {"stage", "onset", "epoch", "sleep min", "kappa"}.intersection(names)
        return not is_other and ("recording" in has or ("night" in has and bool(says_more)))

    text = read_text(path)
    table = (
        find_header(path, text, is_header)
        if re.search("(?i)recording|edf|psg|file|night|name", text[:20_000])
        else None
    )
    return table if table and _lists_nights(path, *table) else None


def _lists_nights(path: Path, names: list[str], rows: list[Row]) -> bool:
    """Return True if the rows list nights. The header is not enough, as a title like `Scoring of night 1` shows."""
    if not rows:
        return len(names) > 1 and not holds_stages(path)
    rows = rows[:_SAMPLE_ROWS]
    naming = [at for role in ("night", "subject", "session") if (at := _column(names, role)) is not None]
    of_files = [at for at, name in enumerate(names) if at == _column(names, "recording") or _SCORING.fullmatch(name)]
    rows_a_night = len(rows) / len({tuple(map(row.get, (*naming, *of_files))) for row in rows})
    names_stages = any(heading(name).role == "stage" for at, name in enumerate(names) if at not in of_files)
    if rows_a_night > _MOST_ROWS_A_NIGHT or (names_stages and rows_a_night >= 2):
        return False  # A scoring may repeat its night's name on every row.
    if cells := [[row.get(at) for at in of_files] for row in rows if any(map(row.get, of_files))]:
        return share(cells, lambda own: any(_is_a_file(path, cell) for cell in own)) >= 0.5
    return _column(names, "recording") is None and _names_nights(names, rows, naming)


def _is_a_file(path: Path, cell: str) -> bool:
    return bool(_SUFFIX.search(cell)) or any(map(os.path.isfile, _files(path, cell)))


def _names_nights(names: list[str], rows: list[Row], naming: list[int]) -> bool:
    """Return True if a table without file names lists nights, and is not a scoring below a title.

    A line such as `Name,Anna,Subject,3` could be a header or a title. A title is followed by a scoring's header or
    stages. `N1` and `S2` are common names for nights and subjects, so only wake shows that a column holds stages.
    """
    has_stages_below = any(named_stage(row.get(at)) == W for row in rows for at in naming)
    has_header_below = any(share(filter(None, row.cells), lambda cell: heading(cell).role) > 0.5 for row in rows)
    fitting = [row for row in rows if not any(row.cells[len(names) :])]
    fit_the_header = sum(sum(bool(row.get(at)) for at in naming) > 1 for row in fitting) >= len(rows) / 2
    return fit_the_header and not (any(map(str.isdigit, names)) or has_stages_below or has_header_below)


def _read_row(path: Path, names: list[str], row: Row) -> ListedNight:
    # If the list's separator is a semicolon, a last cell with several files was split too. Join it again.
    row = Row(row.line, [*row.cells[: len(names) - 1], ";".join(filter(None, row.cells[len(names) - 1 :]))])
    place = f"{path}, line {row.line}"
    cells = {role: _AS_TEXT.sub("", row.get(_column(names, role))) for role in _COLUMNS}
    # Unicode can store an accent in two ways, which must not turn one subject into two.
    subject, session = (unicodedata.normalize("NFC", cells[role]) for role in ("subject", "session"))
    scorings = []
    for index, name in enumerate(names):
        if title := _SCORING.fullmatch(name):
            files, scorers = _files(path, row.get(index)), cells["scorer"].split(";")
            if len(scorers) != len(files):  # Several scorers' names cannot then be matched to the files.
                scorers = ["" if scorers[1:] else scorers[0]] * len(files)
            pairs = zip(files, scorers, strict=True)
            scorings += [NightFile(file, title[1] or scorer, reason=f"listed in {place}") for file, scorer in pairs]
    columns = lights_columns(names)
    off, on = (parse_time(row.get(index), place) for index in columns)
    return ListedNight(
        path,
        row.line,
        cells["night"],
        tuple(_files(path, cells["recording"])),
        tuple({file.path: file for file in scorings}.values()),
        subject,
        session,
        channels=tuple(filter(None, cells["channels"].split(";"))),
        column=cells["column"] or None,
        lights=None if columns == [None, None] else ((off, on),) if off or on else (),
        staged=next(iter(_files(path, cells["staged"])), None),
        found_in=next(iter(_files(path, cells["found_in"])), None),
    )


def require_files(night: ListedNight, role: str, files: Iterable[Path]) -> None:
    if absent := next((file for file in files if not file.is_file()), None):
        cell = absent.relative_to(night.path.parent) if absent.is_relative_to(night.path.parent) else absent
        raise InputError(
            f"{night.place}: the {role} {str(cell)!r} is not a file. Give its path from the list's folder, and save "
            "the list as UTF-8 if the path has accents."
        )


def _files(path: Path, cell: str) -> list[Path]:
    """Return the paths in a cell, in which several are separated by semicolons."""

    def file(text: str) -> Path:
        return path.parent / with_home(text.strip().replace("\\", "/"))

    if os.path.isfile(file(cell)):  # noqa: PTH113 - never raises
        return [file(cell)]
    return [file(text) for text in cell.split(";") if text.strip()]


def _column(names: list[str], role: str) -> int | None:
    return next((names.index(name) for name in _COLUMNS[role] if name in names), None)
