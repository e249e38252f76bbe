"""Finding the columns of a table of predictions in text, with or without a header."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from dsn_lite._util.text import Row, first_lines, parse_number, separators, split_rows
from dsn_lite.predictions.columns import BLANK, Column, Source
from dsn_lite.predictions.scores import stage_in, with_scores_gathered
from dsn_lite.recordings.hypnogram import STAGES
from dsn_lite.scorings.labels import integer_code, is_label, is_scored, named_stage
from dsn_lite.scorings.moments import is_time
from dsn_lite.scorings.plain import read_titles

_MOST_TITLE_LINES = 200
_MOST_COLUMNS = 200
_COMMENTED_HEADER = re.compile(r"\A((?:\s*#.*\n){0,200})\s*#(?=.*\n\s*[^#\s])")  # as NumPy writes it
_UNNAMED_SERIES = "0"  # the header that pandas gives it
_CLASS_NUMBERS = (list("01234"), list("12345"))


def read_table(path: Path, text: str) -> Source | None:
    """Return the table's columns, or None if the text is no table."""
    if (separator := _separator(path, text)) is None:
        return None
    rows = split_rows(path, text, separator)
    names, body = _header_and_body(rows)
    if not names and text.lstrip().startswith("#"):
        uncommented = split_rows(path, _COMMENTED_HEADER.sub(r"\1", text), separator)
        if (found := _header_and_body(uncommented))[0] and len(found[0]) == len(body[0].cells):
            names, body = found
    lines = text.split("\n")
    stated = read_titles(lines[: min(body[0].line - 1, _MOST_TITLE_LINES)])
    width = max(len(names), _usual_width(body))
    if not names and len(body) == len(STAGES) < width:  # a row for each stage
        scores = Column("", np.array([[row.get(at) for row in body] for at in range(width)]), 1)
        return Source(str(path), [scores], [body[0].line] * width, stated=stated)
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
        may_have_header=names == [""] and body[0].get(0) == _UNNAMED_SERIES,
    )


def _separator(path: Path, text: str) -> str | None:
    """Return the first separator that splits most rows into cells with a stage or a number."""
    for separator in separators(text):
        rows = split_rows(path, first_lines(text), separator)[-50:]
        is_split = separator == "\0" or _usual_width(rows) > 1
        if is_split and 2 * sum(any(map(_is_value, row.cells)) for row in rows) >= len(rows) > 0:
            return separator
    return None


def _usual_width(rows: list[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0] if rows else 0


def _header_and_body(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The header is the last row of names above the data. Without one, the names are empty."""
    header = None
    for at, (row, below) in enumerate(pairwise(rows[:_MOST_TITLE_LINES])):
        is_first = header is None or rows[header].cells != row.cells
        if is_first and _holds_names(row, below) and _filled(row) >= max(1, _filled(below) - 1):
            header = at
    if header is not None:
        names = rows[header].cells
        return names, [row for row in rows[header + 1 :] if row.cells != names] or rows[-1:]
    first, *rest = rows
    if rest and _is_header_of_a_series(first, rest):
        return [*first.cells[:-1], "series"], rest
    width = _usual_width(rows)
    return [], rows[next(at for at, row in enumerate(rows) if len(row.cells) == width) :]


def _holds_names(row: Row, below: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    if len({found[1] for found in map(stage_in, cells[:_MOST_COLUMNS]) if found}) == len(STAGES):
        return True
    are_fractions_below = any(parse_number(cell) is not None and integer_code(cell) is None for cell in below.cells)
    numbers = [cell for cell in cells if _is_value(cell)]
    if numbers[: len(STAGES)] in _CLASS_NUMBERS or numbers == list("0123"):
        return are_fractions_below or {"0", "1", "0.0", "1.0"}.issuperset(below.cells[-len(STAGES) :])
    if are_fractions_below and not any(map(is_time, cells)) and not any(map(is_scored, below.cells)):
        return not all(cell.lower() in BLANK for cell in cells)
    return not numbers and not all(map(is_label, cells))


def _is_header_of_a_series(first: Row, rest: list[Row]) -> bool:
    """Above stages that are written as integers, a lone `0` may as well be the first of them."""
    *index, name = first.cells
    if name != _UNNAMED_SERIES or any(map(_is_value, index)):
        return False
    return bool(index) or any(is_scored(row.get(0)) or row.get(0).endswith(".0") for row in rest)


def _is_value(cell: str) -> bool:
    """A single letter such as `a` or `m` can mean an unscored epoch, but is more likely a column's name."""
    stage = named_stage(cell)
    return is_time(cell.rstrip("% ")) or (stage is not None and (stage >= 0 or not (len(cell) == 1 and cell.isalpha())))


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _with_empty_rows(body: list[Row], lines: list[str]) -> Iterator[Row]:
    """Where nothing but its place gives a row's time, pandas' `""` or `,,,,` for a missing answer is an epoch."""
    has_only_answers = len(body[0].cells) == 1 or all(
        cell.lower() in BLANK or 0 <= (parse_number(cell) or 0) <= 1 for cell in body[-1].cells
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
    """pandas writes a column of arrays with each row in brackets."""
    if all(cell.startswith("[") for cell in cells):
        rows = [cell.strip("[]").replace(",", " ").split() for cell in cells]
        if set(map(len, rows)) == {len(STAGES)}:
            return Column(name, np.array(rows), number)
    return Column(name, np.array([cell[:80] for cell in cells]), number)
