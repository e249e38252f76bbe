"""Scorings in JSON: a list of labels, ScoringHero's records, and YASA's hypnogram."""

import json
import re
from typing import Any

from dsn_lite.errors import InputError
from dsn_lite.scorings.entries import Entry, Parsed, Request, Stated
from dsn_lite.scorings.refusals import not_understood, refuse_too_many
from dsn_lite.scorings.time.timestamps import stated_start
from dsn_lite.scorings.vocabulary import unit_seconds

_OPENING = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{"\]]|(?:-?\d+(?:\.\d+)?|null)\s*(?:,|\]\s*\Z)))')


def is_json(text: str) -> bool:
    """Return True if the text begins like JSON. A title line such as `[Stages]` does not."""
    return bool(_OPENING.match(text))


def parse_json(request: Request, text: str) -> Parsed:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{request.path} is JSON that is damaged or cut off ({error}). Export it again.") from error
    if _is_list_of(content, str | int | float | None):
        refuse_too_many(request.path, len(content), request.line_seconds)
        return Parsed(_entries(request, content))
    if isinstance(content, dict) and _is_list_of(content.get("values"), str) and "freq" in content:
        return _of_yasa(request, content)
    # ScoringHero writes its epochs, and then its events.
    records = content[0] if _is_list_of(content, list) else content
    if _is_list_of(records, dict) and all(map(_is_an_epoch, records)):
        return _of_scoring_hero(request, records)
    raise not_understood(request.path, "JSON of another kind than a list of stages, ScoringHero's or YASA's")


def _of_yasa(request: Request, content: dict[str, Any]) -> Parsed:
    match = re.fullmatch(r"(\d{1,6}(?:\.\d+)?)? ?([a-z]+)", str(content["freq"]).lower())
    if not match or (unit := unit_seconds(match[2])) is None:
        raise InputError(f"{request.path}: {str(content['freq'])[:60]!r} is not an epoch's length. Write it as 30s.")
    start = stated_start(str(content.get("start")))
    stated = Stated(epoch_seconds=float(match[1] or 1) * unit, start=start)
    return Parsed(_entries(request, content["values"]), clock=start, stated=stated)


def _of_scoring_hero(request: Request, records: list[dict[str, Any]]) -> Parsed:
    entries = _entries(request, [record["stage"] for record in records])
    timed = zip(entries, records, strict=True)
    return Parsed(
        [entry._replace(onset=timing["start"], duration=timing["end"] - timing["start"]) for entry, timing in timed]
    )


def _entries(request: Request, labels: list[Any]) -> list[Entry]:
    refuse_too_many(request.path, len(labels))
    texts = ("?" if label is None else request.translated(str(label).strip()) for label in labels)
    return [Entry(f"entry {number}", text or "?") for number, text in enumerate(texts, 1)]


def _is_list_of(value: Any, kind: Any) -> bool:
    return (
        isinstance(value, list) and all(isinstance(item, kind) for item in value) and (bool(value) or kind is not list)
    )


def _is_an_epoch(record: dict[str, Any]) -> bool:
    times = (record.get(key) for key in ("start", "end"))
    return {"epoch", "stage"} <= set(record) and all(
        isinstance(time, int | float) and abs(time) < 1e9 for time in times
    )
