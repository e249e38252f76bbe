"""Scorings in text: finds out whether the file has a header, bare columns or one label a line."""

import json
import re
from itertools import pairwise
from pathlib import Path

from dsn_lite.errors import InputError
from dsn_lite.psg.scorings.columns import column, is_header, parse_columns
from dsn_lite.psg.scorings.entries import Entry, Parsed, parse_clock
from dsn_lite.psg.scorings.labels import is_label
from dsn_lite.psg.text import Row, find_header, parse_number, readings

_MOST_TITLE_LINES = 50


def parse_plain(path: Path, text: str) -> Parsed:
    if (listed := _json_list(text)) is not None:
        return Parsed([Entry(f"item {index}", str(label)) for index, label in enumerate(listed, 1)])
    if table := find_header(path, text, is_header):
        return parse_columns(path, *table)
    for rows in readings(path, text):
        if parsed := _without_header(path, _without_empty_columns(rows)):
            return parsed
    if table := find_header(path, text, lambda names: len(names) > 1 and column(names, "stage") is not None):
        return parse_columns(path, *table)
    raise InputError(
        f"{path} is not a scoring that can be read. Give one stage a line, or a table whose header "
        "names the columns onset, duration and stage."
    )


def _json_list(text: str) -> list[object] | None:
    if not re.fullmatch(r"\s*\[[^\[\]{}]*\]\s*", text):
        return None
    try:
        return list(json.loads(text))
    except ValueError:
        return None


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    used = sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})
    return [Row(row.line, [row.get(index) for index in used]) for row in rows] if len(used) <= 16 else rows


def _without_header(path: Path, rows: list[Row]) -> Parsed | None:
    """One label a line; or a time or epoch number, perhaps a duration, and the label."""
    rows = [Row(row.line, _trim_end(row.cells)) for row in rows]
    first = next((index for index, row in enumerate(rows[:_MOST_TITLE_LINES]) if _is_data(row)), None)
    if first is None:
        return None
    # A short word above the data is more likely a mistyped stage than a title; skipping it would shift the night.
    while first and len(rows[first - 1].cells) == 1 and len(rows[first - 1].cells[0]) <= 2:
        first -= 1
    titles, body = rows[:first], rows[first:]
    width = len(body[0].cells)
    if 2 * sum(_is_data(row) and len(row.cells) == width for row in body) <= len(body):
        return None
    if width == 1:
        return Parsed([Entry(f"line {row.line}", " ".join(row.cells)) for row in body])
    if titles and len(titles[-1].cells) == width and titles[-1].cells[0]:
        return None  # a header with names that are not known: the columns could mean anything
    numbers = [parse_number(row.cells[0]) for row in body]
    counts_epochs = all(a is not None and b == a + 1 for a, b in pairwise(numbers))
    if width == 2:
        return parse_columns(path, ["epoch" if counts_epochs and len(body) > 1 else "onset", "stage"], body)
    if counts_epochs and len(body) > 1:
        return parse_columns(
            path,
            ["epoch", "onset", "stage"] if body[0].cells[1] != body[1].cells[1] else ["epoch", "duration", "stage"],
            body,
        )
    ends = all(row.get(1) == below.cells[0] for row, below in pairwise(body)) and len(body) > 2
    return parse_columns(path, ["onset", "end" if ends else "duration", "stage"], body)


def _trim_end(cells: list[str]) -> list[str]:
    return cells[: max(index for index, cell in enumerate(cells) if cell) + 1]


def _is_data(row: Row) -> bool:
    *times, label = row.cells
    are_times = all(parse_number(cell) is not None or parse_clock(cell) is not None for cell in times)
    return len(times) <= 2 and are_times and is_label(label)
