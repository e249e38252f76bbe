"""Scorings in Excel files. Each sheet is converted to tab-separated text and then read as a text file."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import lru_cache
from itertools import filterfalse, islice
from operator import itemgetter
from pathlib import Path

from dsn_lite._util.fingerprints import of_content
from dsn_lite._util.text import MAX_TEXT_BYTES, SPREADSHEET_MARKS
from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.recordings.edf_header import first_bytes
from dsn_lite.scorings.entries import Request
from dsn_lite.scorings.formats.plain import parse_plain
from dsn_lite.scorings.labels import is_scored
from dsn_lite.scorings.tables.scorer_choice import SeveralScoringsError, Track, choose
from dsn_lite.scorings.tables.validation import NoHypnogramError

_SHEET_ROWS = 1 << 20  # Excel's limit
_LONGEST_GAP = 100
_A_NIGHT = 20  # the fewest stage changes that could be a whole night
# Limits on XML tags. openpyxl reads all styles and strings before the first cell, at about 50,000 tags a second.
_MOST_TAGS = {"xl/worksheets/": 2_500_000, "xl/sharedStrings": 600_000, "": 150_000}
_MOST_CELLS = 500_000
_NOT_READ = re.compile(r"xl/(charts|drawings|pivot|media|calcChain|comments|externalLinks|theme|printerSettings)")
Sheet = tuple[str, Iterable[Sequence[object]]]


def is_spreadsheet(path: Path) -> bool:
    return first_bytes(path).startswith(SPREADSHEET_MARKS)


def chosen_sheet(request: Request) -> tuple[Request, str]:
    """Return the request and the text of the sheet with the scoring. A `column` that named the sheet is cleared."""
    sheets = {name: text for name, text in _read_sheets(request.path).items() if text.strip()}
    if len(sheets) <= 1:
        return request, next(iter(sheets.values()), "")
    wanted = [name for name in sheets if name.casefold() == (request.column or "").casefold()]
    name = wanted[0] if wanted else _sheet_of_stages(request, sheets)
    where = f"sheet {list(sheets).index(name) + 1} ({name[:60]}), "
    return replace(request, column=None if wanted else request.column, sheet=where), sheets[name]


def _sheet_of_stages(request: Request, sheets: dict[str, str]) -> str:
    """Return the name of the sheet with the scoring. Sheets of stage names and of integer codes both qualify."""
    tracks, unread = [], []
    for number, (name, text) in enumerate(sheets.items(), 1):
        try:
            with collected_warnings(quietly=True):
                labels = [entry.label for entry in parse_plain(request, text).entries]
        except SeveralScoringsError:
            # The name makes it differ from every other sheet.
            labels = [name, *(word for word in set(text.split()) if is_scored(word))]
            labels += [""] * text.count("\n")
        except NoHypnogramError:
            continue
        except InputError:
            unread.append(name)
            continue
        tracks += [Track(name, number, labels)] if labels else []
    if not tracks:
        # Parsing this sheet will raise the most useful error.
        return max(unread or sheets, key=lambda name: sheets[name].count("\n"))
    # Stage names are preferred to integers, unless there are too few of them to be the night's scoring.
    enough = min(_A_NIGHT, max(len(track.labels) for track in tracks) / 2)
    worded = [track for track in tracks if any(map(is_scored, set(track.labels))) and len(track.labels) >= enough]
    # If a longer sheet of stages is unreadable, choose it and report its error. The shorter one may be a summary.
    rivals = [name for name in unread if any(map(is_scored, set(sheets[name].split())))]
    return max([choose(request, worded or tracks).name, *rivals], key=lambda name: sheets[name].count("\n"))


def _read_sheets(path: Path) -> dict[str, str]:
    return _sheets_of(path, of_content(path))


@lru_cache(maxsize=2)  # Each file is read several times: to see whose stages it holds, and then for the stages.
def _sheets_of(path: Path, _content: str) -> dict[str, str]:
    texts, room = {}, MAX_TEXT_BYTES
    try:
        with warnings.catch_warnings(action="ignore"):  # They warn about styles and extensions that they do not know.
            for name, rows in _xlsx(path) if zipfile.is_zipfile(path) else _xls(path):
                texts[name] = _as_table(islice(rows, _SHEET_ROWS), room)
                room -= len(texts[name])
    except Exception as error:  # The libraries raise many kinds of error for a damaged file.
        raise InputError(
            f"{path} is not a spreadsheet that can be read ({str(error)[:100] or type(error).__name__}). "
            "Save the sheet as xlsx or CSV."
        ) from error
    return texts


def _as_table(rows: Iterable[Sequence[object]], room: int) -> str:
    """Convert a sheet's rows to tab-separated text of at most about `room` characters.

    Empty rows are kept, so that line numbers match the sheet's. Long runs of them are shortened, since a sheet that is
    formatted to its end has a million.
    """
    text, written = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, row in filter(itemgetter(1), enumerate(rows)):
        room -= len(row)
        if cells := _without_empty_end([_as_text(cell) for cell in row]):
            text.write("\n" * min(number - written, _LONGEST_GAP))
            room -= writer.writerow(cells)
            written = number + 1
        if room < 0:
            raise ValueError("it is too large for a scoring")
    return text.getvalue()


def _xlsx(path: Path) -> Iterator[Sheet]:
    import openpyxl

    with path.open("rb") as file:
        _check_size(zipfile.ZipFile(file))
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets:
            sheet.reset_dimensions()  # Some writers state too few rows.
            yield sheet.title, sheet.iter_rows(values_only=True)


def _check_size(archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
        raise ValueError(f"it unpacks to over {MAX_TEXT_BYTES >> 20} MB")
    tags, cells = Counter[str](), 0
    for name in filterfalse(_NOT_READ.match, archive.namelist()):
        content, part = archive.read(name), next(filter(name.startswith, _MOST_TAGS))
        tags[part] += content.count(b"<")
        cells += content.count(b"</c>") + content.count(b":c>")
        if tags[part] > _MOST_TAGS[part] or cells > _MOST_CELLS:
            raise ValueError(f"{name} is too large for a scoring")


def _xls(path: Path) -> Iterator[Sheet]:
    import xlrd

    if path.stat().st_size > MAX_TEXT_BYTES:
        raise ValueError(f"it is over {MAX_TEXT_BYTES >> 20} MB")
    book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO(), ragged_rows=True)

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return xlrd.xldate_as_datetime(cell.value, book.datemode) if cell.ctype == xlrd.XL_CELL_DATE else cell.value

    for sheet in book.sheets():
        yield sheet.name, (list(map(value, row)) for row in sheet.get_rows())


def _as_text(cell: object) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    if isinstance(cell, float):
        return f"{cell:.12g}"
    return "" if cell is None else " ".join(str(cell).split())


def _without_empty_end(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells
