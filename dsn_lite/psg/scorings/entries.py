"""What every format's parser returns: labels with their times, not yet interpreted."""

import re
from dataclasses import dataclass
from datetime import date, time
from typing import NamedTuple

DAY_SECONDS = 86_400
_CLOCK = re.compile(r"(?:.*[ T])??(\d{1,2})([:.])(\d\d)\2(\d\d(?:[.,]\d+)?) ?(?:([ap])\.?m\.?|z)?", re.I | re.ASCII)


class Entry(NamedTuple):
    place: str  # for messages, such as "line 12"
    label: str
    onset: float | None = None  # seconds; None if entries simply follow each other
    duration: float | None = None


@dataclass(frozen=True)
class Parsed:
    """Entries of one file.

    Attributes:
        clock: The time of day, in seconds, at onset 0, if the file gives it.
        needs_clock: Onset 0 is the first entry, so only the clock can place it in the recording.
        codes: The code table that the format itself fixes.
        day: The date at onset 0, if the file gives it.
    """

    entries: list[Entry]
    clock: float | None = None
    needs_clock: bool = False
    codes: str | None = None
    day: date | None = None


def seconds_of_day(moment: time) -> float:
    return 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6


def parse_clock(cell: str) -> float | None:
    """Seconds since midnight of `23:59:10`, `23.59.10` or `11:59:10 PM`; a date before it is skipped."""
    if (clock := _CLOCK.fullmatch(cell)) is None:
        return None
    hours, minutes, seconds = int(clock[1]), int(clock[3]), float(clock[4].replace(",", "."))
    if clock[5]:
        hours = hours % 12 + 12 * (clock[5].lower() == "p")
    return 3600 * hours + 60 * minutes + seconds if minutes < 60 and seconds <= 60 else None
