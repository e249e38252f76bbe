"""What the lines above a scoring's stages state: the length of an epoch and of the night, and the start."""

import re
from collections.abc import Iterable

from dsn_lite._util.text import folded, parse_number
from dsn_lite.psg.scorings.entries import Stated
from dsn_lite.psg.scorings.moments import stated_start
from dsn_lite.psg.scorings.vocabulary import patterns, unit_seconds

_LONGEST_LINE = 200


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
    found = (pattern.search(line) for pattern in patterns("titles", key) for line in lines)
    return next(filter(None, found), None)


def _quantity(found: re.Match[str] | None) -> float | None:
    if found is None:
        return None
    unit = found.groupdict().get("unit") or found.groupdict().get("before") or "s"
    return (parse_number(found["value"]) or 0) * (unit_seconds(unit) or 1)
