"""Scorings in text files. The table is found below any title lines, with or without a header."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from dsn_lite._util.text import Row, folded, parse_number, plain_name, separators, split_rows
from dsn_lite.errors import InputError, collected_warnings, warn
from dsn_lite.scorings.entries import Parsed, Request, Stated
from dsn_lite.scorings.labels import code_table, is_label, is_surely_scored, named_stage, names_lights
from dsn_lite.scorings.refusals import PLAIN_LAYOUT, not_understood, refuse_too_many
from dsn_lite.scorings.sidecars import visbrain_description
from dsn_lite.scorings.tables.columns import parse_table
from dsn_lite.scorings.tables.table import TIME_ROLES, ScoringTable, heading, may_name_stages, share
from dsn_lite.scorings.time.timestamps import is_time, stated_start
from dsn_lite.scorings.vocabulary import layouts, patterns, squeezed, unit_seconds

_MOST_TITLE_LINES = 200
_SAMPLE_ROWS = 2000
_MOST_LINES_OF_EVENTS = 200_000
_MOST_SCORERS = 2  # whose rows may follow each other in a long file
_MOST_STAGES_IN_TITLES = 20  # title lines may name stages, as a legend of the codes or a summary does
_KEY = re.compile(r"[^\d:=]+[:=]( |$)")
_UNIT_CELL = re.compile(r"(\[.*\]|\(.*\)|-|s|sec|ms|min|hh:mm:ss)?")
_LAST_COMMENT = re.compile(r"\A((?:\s*#.*\n){0,200}\s*)#(?=.*\n\s*[^#\s])")

Found = tuple[list[str], list[Row]]  # names, and the rows below them

_LONGEST_LINE = 200


def parse_plain(request: Request, text: str) -> Parsed:
    path, top = request.path, text[:4000]
    layout = next(
        (known for known in layouts("text") if re.search(known["mark"], top, re.IGNORECASE | re.MULTILINE)), {}
    )
    _refuse_if_endless(request, text)
    located = _find_table(request, text, by_header="columns" not in layout)
    if located is None:
        raise InputError(f'{not_understood(path)} For stage words of your own, use --codes "WORD=W,...".')
    names, rows = located
    titles = text.split("\n", _MOST_TITLE_LINES)[: min(rows[0].line - 1, _MOST_TITLE_LINES)] if rows else []
    stated = read_titles(titles)
    _refuse_unread_titles(path, titles, names, rows)
    described_seconds, described_codes = visbrain_description(path)
    stated = stated._replace(epoch_seconds=stated.epoch_seconds or described_seconds)
    parsed = parse_table(
        request, ScoringTable(path, layout.get("columns", names), rows, stated, f"{request.sheet}line")
    )
    usual_codes = code_table(layout["codes"]).stages if "codes" in layout else {}
    return replace(parsed, codes={**usual_codes, **described_codes, **parsed.codes})


def _refuse_if_endless(request: Request, text: str) -> None:
    """Check the first lines of a very long file, so that one with a million labels is refused without parsing it."""
    lines = text.count("\n")
    if lines < 10 * _SAMPLE_ROWS:
        return
    with collected_warnings(quietly=True):
        head = "\n".join(islice(filter(str.strip, text.split("\n")), _SAMPLE_ROWS))
        if _find_table(request, head, by_header=True) is None:
            raise not_understood(request.path)
        try:
            parsed = parse_plain(request, head)
        except InputError:
            return  # The whole file may explain what its first lines do not.
    filled, onsets = sum(map(bool, text.split("\n"))), [entry.onset or 0 for entry in parsed.entries]
    if not onsets and filled > _MOST_LINES_OF_EVENTS:
        raise InputError(
            f"{request.path} has {filled:,} lines, and no sleep stage in the first {_SAMPLE_ROWS:,}. "
            "Export the stages without the other events."
        )
    if len(onsets) > _SAMPLE_ROWS / 2 and onsets == sorted(onsets):
        seconds = (onsets[-1] - onsets[0]) / len(onsets) or parsed.stated.epoch_seconds or request.line_seconds
        refuse_too_many(request.path, filled, seconds / _MOST_SCORERS if onsets[-1] else seconds)


def _refuse_unread_titles(path: Path, titles: list[str], names: list[str], rows: list[Row]) -> None:
    """Refuse a file whose title lines are a scoring themselves, or show that the table's times are in samples."""
    above = sum(any(map(is_surely_scored, re.split(r"[\s,;|]+", line[:_LONGEST_LINE]))) for line in titles)
    if above > max(len(rows), _MOST_STAGES_IN_TITLES):
        raise InputError(f"{path} has {above} lines with a stage above the table that was found in it. {PLAIN_LAYOUT}")
    states_a_rate = any(re.search(r"(?i)sampling ?(rate|interval)", line) for line in titles)
    if states_a_rate and {"position", "length"} <= set(map(plain_name, names)):
        raise not_understood(path, "markers whose positions are in samples, as BrainVision's are")


def _readings(request: Request, text: str) -> Iterator[list[Row]]:
    for separator in separators(text):
        rows = split_rows(request.path, text, separator)
        yield [_with_whole_labels(request, row) for row in rows] if separator == " " else rows


def _with_whole_labels(request: Request, row: Row) -> Row:
    """Rejoin labels such as `No Stage` or `Sleep stage 2` in a row that was split at spaces."""
    cells, at = list(row.cells), 0
    while at < len(cells) - 1:
        for count in (4, 3, 2) if cells[at][:1].isalpha() else ():
            label = " ".join(cells[at : at + count])
            is_one_label = named_stage(label) is not None and not (is_label(cells[at]) and is_label(cells[at + 1]))
            if at + count <= len(cells) and (is_one_label or label.casefold() in request.words):
                cells[at : at + count] = [label]
                break
        at += 1
    return Row(row.line, cells)


def _find_table(request: Request, text: str, *, by_header: bool) -> Found | None:
    def first(find: Callable[[list[Row]], Found | None], text: str) -> Found | None:
        return next(filter(None, map(find, _readings(request, text))), None)

    def names_the_column(names: list[str]) -> bool:
        return squeezed(request.column or "") in map(squeezed, names) and not any(map(is_label, names))

    located = first(lambda rows: _under_header(rows, _names_stage_and_time), text) if by_header else None
    if by_header and not located and text.lstrip().startswith("#"):
        located = first(lambda rows: _under_header(rows, _names_stage_and_time), with_header_uncommented(text))
        located = located if located and located[1] and len(located[0]) == len(located[1][0].cells) else None
    return (
        located
        or first(lambda rows: _by_content(request, rows), text)
        or first(lambda rows: _under_header(rows, _names_stage), text)
        or (first(lambda rows: _under_header(rows, names_the_column), text) if request.column else None)
    )


def with_header_uncommented(text: str) -> str:
    """Remove the # from the last comment above the data, since MNE and NumPy write the header as a comment."""
    return _LAST_COMMENT.sub(r"\1", text)


def _names_stage(names: list[str]) -> bool:
    return len(names) > 1 and any(heading(name).role == "stage" for name in names)


def _names_stage_and_time(names: list[str]) -> bool:
    timed = [heading(name).role in TIME_ROLES for name in names]
    others = [name for name, is_timed in zip(names, timed, strict=True) if not is_timed]
    return any(timed) and any(heading(name).role == "event" or may_name_stages(name) for name in others)


def _under_header(rows: list[Row], is_header: Callable[[list[str]], bool]) -> Found | None:
    for index, row in enumerate(rows[:_MOST_TITLE_LINES]):
        if len(row.cells) < 2 or any(map(is_time, row.cells)) or not is_header(row.cells[:1000]):
            continue
        names, body = row.cells, [below for below in rows[index + 1 :] if below.cells != row.cells]
        if body and all(map(_UNIT_CELL.fullmatch, body[0].cells)):  # Noxturnal's row of units
            units, *body = body
            names = [f"{name} {units.get(at)}".removesuffix("[]").strip() for at, name in enumerate(names)]
        # A title such as "Stage of each epoch" is not a header for the rows below it.
        if not body or 2 * len(body[0].cells) > len(names) or len(body[0].cells) > 1:
            return names, body
    return None


def _by_content(request: Request, rows: list[Row]) -> Found | None:
    """Find the table by its labels. It starts at the first row with one, and the row above may be its header."""
    sample = [Row(row.line, list(map(request.translated, row.cells))) for row in rows[:_SAMPLE_ROWS]]
    first = _first_data_row(sample)
    if first is None or share(sample[first:], _is_data) <= 0.5:
        return None
    body, labels = rows[first:], _filled(sample[first])
    if len(body) == 1 and len(labels) > 3 and all(map(is_label, labels)):
        refuse_too_many(request.path, len(labels), request.line_seconds)
        return [], [Row(body[0].line, [label]) for label in labels]  # one line of labels
    if not first or _is_title(above := rows[first - 1]):
        return [], body
    word, *more_words = _filled(above)
    has_time = any(map(is_time, above.cells))
    if len(labels) > 1 and more_words and not has_time:
        return (above.cells if len(above.cells) >= len(body[0].cells) - 1 else []), body
    if len(labels) > 1:
        may_be_data = has_time and len(above.cells) == len(body[0].cells)
    else:
        may_be_data = word.isalpha() and not more_words and not may_name_stages(word)
    if may_be_data:
        warn(
            f"{request.path}, line {above.line}: {word[:60]!r} is taken as a title, not as an epoch. "
            "If it is a title, put # before it."
        )
    return [], body


def _first_data_row(rows: list[Row]) -> int | None:
    labelled = [at for at, row in enumerate(rows) if any(map(is_label, row.cells)) and not _is_title(row)]
    if not labelled:
        return None
    shapes = {at: _shape(rows[at]) for at in labelled}
    usual = Counter(shapes.values()).most_common(1)[0][0]
    first = next(at for at in labelled if shapes[at] == usual)
    known = {tuple(row.cells) for row in rows[first:]}
    while first and _continues_upwards(rows, first, known):
        first -= 1
        known.add(tuple(rows[first].cells))
    return first


def _shape(row: Row) -> tuple[bool, bool]:
    first, *more = _filled(row)
    return bool(more), is_time(first) or is_label(first)


def _is_data(row: Row) -> bool:
    cells = _filled(row)
    return any(map(is_label, cells)) or names_lights(cells[0]) or (len(cells) > 1 and any(map(is_time, cells)))


def _continues_upwards(rows: list[Row], first: int, known: set[tuple[str, ...]]) -> bool:
    """Return True if the row above `first` is data with an unknown label. Skipping it would shift the night."""
    above, below = rows[first - 1], rows[first]
    cells = _filled(above)
    if _is_title(above):
        return False
    if len(_filled(below)) > 1:
        times = [at for at, cell in enumerate(below.cells) if is_time(cell)]
        return len(cells) > 1 and (is_time(above.get(times[0])) if times else all(map(is_label, cells)))
    repeats = tuple(above.cells) in known or (first > 1 and above.cells == rows[first - 2].cells)
    is_brief = len(cells) == 1 and len(cells[0]) <= 2
    return is_label(cells[0]) or names_lights(cells[0]) or repeats or is_brief


def _is_title(row: Row) -> bool:
    first = _filled(row)[0]
    if first.startswith("*"):  # Visbrain starts its title lines with this.
        return True
    if is_time(first) or is_label(first):
        return False
    return bool(_KEY.match(first)) or read_titles([" ".join(row.cells)]) != Stated()


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def read_titles(lines: Iterable[str]) -> Stated:
    plain = [" ".join(folded(line[:_LONGEST_LINE]).replace("_", " ").split()) for line in lines]
    start = _search(plain, "start")
    return Stated(
        epoch_seconds=_quantity(_search(plain, "epoch_seconds")),
        seconds=_quantity(_search(plain, "seconds")),
        epochs=_quantity(_search(plain, "count")),
        start=stated_start(start["value"]) if start else None,
    )


def _search(lines: list[str], key: str) -> re.Match[str] | None:
    matches = (pattern.search(line) for pattern in patterns("titles", key) for line in lines)
    return next(filter(None, matches), None)


def _quantity(match: re.Match[str] | None) -> float | None:
    if match is None:
        return None
    unit = match.groupdict().get("unit") or match.groupdict().get("before") or "s"
    return (parse_number(match["value"]) or 0) * (unit_seconds(unit) or 1)
