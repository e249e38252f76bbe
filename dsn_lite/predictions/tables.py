"""Finding the columns of a table of predictions in text, with or without a header."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, takewhile

import numpy as np

from dsn_lite._util.text import MISSING, Row, first_lines, parse_number, separators, split_rows
from dsn_lite.predictions.columns import SERIES, Column, Source
from dsn_lite.predictions.roles import Role, meaning_of
from dsn_lite.predictions.scores import stage_in, with_scores_gathered
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.scorings.entries import Request
from dsn_lite.scorings.formats.plain import read_titles, with_header_uncommented
from dsn_lite.scorings.labels import integer_code, is_label, is_scored, named_stage
from dsn_lite.scorings.time.timestamps import is_time

_MOST_TITLE_LINES = 200
_MOST_COLUMNS = 200
_CLASS_NUMBERS = ([0, 1, 2, 3], [1, 2, 3, 4, 5])
_SUMMARY = re.compile(r"total|sum|mean|average|```\w*", re.IGNORECASE)
_UNIT = re.compile(r"|\(\D*\)|\[\D*\]|s|sec|min|%")


def read_table(request: Request, text: str) -> Source | None:
    """Return the table's columns, or None if the text is not a table."""
    path = request.path
    if (separator := _separator(request, text)) is None:
        return None
    rows = _rows(request, text, separator)
    if not rows:
        return None
    names, body = _header_and_body(rows)
    if not names and text.lstrip().startswith("#"):
        uncommented = _rows(request, with_header_uncommented(text), separator)
        if (found := _header_and_body(uncommented))[0] and len(found[0]) == len(body[0].cells):
            names, body = found
    lines = text.split("\n")
    stated = read_titles(lines[: min(body[0].line - 1, _MOST_TITLE_LINES)])
    width = max(len(names), _usual_width(body))
    if not names and len(body) in (1, len(STAGES)) and width > len(STAGES):  # a column for each epoch
        across = Column("", np.array([[row.get(at)[:80] for row in body] for at in range(width)]).squeeze(), 1)
        return Source(str(path), [across], [body[0].line] * width, stated=stated)
    if width in (1, len(STAGES)):
        body = list(_with_empty_rows(body, lines))
    names = [""] * (len(names) == width - 1 > 0) + names  # R has no name above its row names.
    names += [""] * (width - len(names))
    columns = [_column(name, [row.get(at) for row in body], at + 1) for at, name in enumerate(names[:_MOST_COLUMNS])]
    return Source(
        str(path),
        with_scores_gathered([column for column in columns if column.is_scores or column.name or any(column.values)]),
        [row.line for row in body],
        stated=stated,
        may_have_header=not any(names) and body[0].cells == _numbers_as_names(width),
    )


def _rows(request: Request, text: str, separator: str) -> list[Row]:
    """Split the text into rows, and replace the user's own words for stages by standard names."""
    rows = [row for row in split_rows(request.path, text, separator) if not _is_remark(row)]
    return [Row(row.line, list(map(request.translated, row.cells))) for row in rows] if request.words else rows


def _separator(request: Request, text: str) -> str | None:
    """Return the first separator that splits most rows into cells with a stage or a number."""
    for separator in separators(text):
        rows = _rows(request, first_lines(text), separator)[-50:]
        is_split = separator == "\0" or _usual_width(rows) > 1
        if is_split and 2 * sum(any(map(_is_value, row.cells)) for row in rows) >= len(rows) > 0:
            return separator
    return None


def _is_remark(row: Row) -> bool:
    """Return True for a row of units or of totals, and for a Markdown code fence."""
    is_summary = bool(_SUMMARY.fullmatch(row.cells[0])) and not any(map(is_scored, row.cells))
    return is_summary or all(map(_UNIT.fullmatch, row.cells))


def _usual_width(rows: list[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0] if rows else 0


def _header_and_body(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Return the header, which is the last row of names above the data, and the data. The header may be empty."""
    header, widest = None, 0
    for at, (row, below) in enumerate(pairwise(rows[:_MOST_TITLE_LINES])):
        is_repeated = header is not None and rows[header].cells == row.cells
        # Names such as 0 to 4 could be data, so only narrower titles may stand above them.
        may_be_data = _filled(row) <= widest + 1 and any(map(_is_value, row.cells))
        if not is_repeated and not may_be_data and _filled(row) >= _filled(below) - 1 and _holds_names(row, below):
            header = at
        widest = max(widest, _filled(row))
    if header is not None:
        names = rows[header].cells
        return names, [row for row in rows[header + 1 :] if row.cells != names] or rows[-1:]
    first, *rest = rows
    if rest and _is_header_of_pandas(first, rest):
        return [*first.cells[:-1], SERIES if first.cells[-1] == "0" else first.cells[-1]], rest
    width = _usual_width(rows)
    return [], rows[next(at for at, row in enumerate(rows) if len(row.cells) == width) :]


def _holds_names(row: Row, below: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    if len({found[1] for found in map(stage_in, cells[:_MOST_COLUMNS]) if found}) == len(STAGES):
        return True
    are_fractions_below = any(parse_number(cell) is not None and integer_code(cell) is None for cell in below.cells)
    numbers = [cell for cell in cells if _is_value(cell)]
    if any(list(map(integer_code, numbers[: len(first)])) == first for first in _CLASS_NUMBERS):
        return are_fractions_below or {"0", "1", "0.0", "1.0"}.issuperset(below.cells[-len(STAGES) :])
    if are_fractions_below and not any(map(is_time, cells)) and not any(map(is_scored, below.cells)):
        return not all(cell.lower() in MISSING for cell in cells)
    return not numbers and not all(map(is_label, cells))


def _numbers_as_names(count: int) -> list[str]:
    """Return the header that pandas writes above columns without names."""
    return [str(number) for number in range(count)]


def _is_header_of_pandas(first: Row, rest: list[Row]) -> bool:
    """Return True if the first row is the `0,1,2,...` that pandas writes above columns without names.

    It needs an index column, or rows of stage names or floats below it. Otherwise it could be the first epoch.
    """
    index = list(takewhile(lambda cell: not _is_value(cell), first.cells))
    if first.cells[len(index) :] != _numbers_as_names(max(1, len(first.cells) - len(index))):
        return False
    return bool(index) or any(is_scored(row.get(0)) or row.get(0).endswith(".0") for row in rest)


def _is_value(cell: str) -> bool:
    """Return True if a cell is a number, a time or a stage.

    Words such as `m` or `usleep` can mean an unscored epoch, but are more likely a column's name.
    """
    may_be_a_name = (len(cell) == 1 and cell.isalpha()) or meaning_of(cell).role != Role.UNKNOWN
    return is_time(cell.rstrip("% ")) or is_scored(cell) or (named_stage(cell) is not None and not may_be_a_name)


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _with_empty_rows(body: list[Row], lines: list[str]) -> Iterator[Row]:
    """Restore the empty rows, `""` or `,,,,`, that pandas writes for an epoch without a prediction.

    In a table without times, dropping them would shift all later epochs.
    """
    has_only_answers = len(body[0].cells) == 1 or all(
        cell.lower() in MISSING or 0 <= (parse_number(cell) or 0) <= 1 for cell in body[-1].cells
    )
    empty = re.compile(r'""|[,;\t]{4}')
    previous = body[0].line - 1
    while previous and empty.fullmatch(lines[previous - 1]):
        previous -= 1
    for row in body:
        if has_only_answers:
            yield from (Row(line, []) for line in range(previous + 1, row.line) if empty.fullmatch(lines[line - 1]))
        yield row
        previous = row.line


def _column(name: str, cells: list[str], number: int) -> Column:
    """Make a column from its cells. Cells with five values in brackets, as pandas writes arrays, become scores."""
    if all(cell.startswith("[") for cell in cells):
        rows = [cell.strip("[]").replace(",", " ").split() for cell in cells]
        if set(map(len, rows)) == {len(STAGES)}:
            return Column(name, np.array(rows), number)
    return Column(name, np.array([cell[:80] for cell in cells]), number)
