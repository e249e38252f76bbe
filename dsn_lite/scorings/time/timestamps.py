"""Parsing a cell that gives a time: seconds, elapsed hours and minutes, or a time of day with or without a date."""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from dsn_lite._util.text import parse_number
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS
from dsn_lite.scorings.entries import DAY_SECONDS, Clock, TimeOrigin

_CLOCK = re.compile(
    r"(?:(?P<date>[^:=]*\d[^:=]*?)[ T_+-])??"
    r"(?P<hours>\d\d?)[:.h](?P<minutes>\d\d)[:.m](?P<seconds>\d\d)(?:[.,:](?P<fraction>\d+))?s?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)? ?(?P<zone>(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<offset>\d\d:?\d\d))?|ces?t)",
    re.IGNORECASE | re.ASCII,
)
_DATE_ALONE = re.compile(r"\d\d?[./ -](\d\d?|[A-Za-z]{3})[./ -]\d{4}|\d{4}[/-]\d\d[/-]\d\d", re.ASCII)
_MONTH = re.compile("(jan)|(feb)|(mar)|(apr)|(may)|(jun)|(jul)|(aug)|(sep)|(oct)|(nov)|(dec)", re.IGNORECASE)
_LUNA_EPOCH = re.compile(r"e:(\d{1,6})(?::(\d{1,3}))?", re.IGNORECASE | re.ASCII)
_ELAPSED_DAYS = re.compile(r"(\d)(?: days?,?)?", re.IGNORECASE | re.ASCII)  # as pandas and Luna write them
# MNE counts from this day if the start is unknown. Spreadsheets use an earlier day for a time without a date.
_UNIX_DAY = date(1970, 1, 1)
DATE_ORDERS = ("ymd", "dmy", "mdy")


class WrittenTime(NamedTuple):
    seconds: float
    on_clock: bool = False  # True for a time of day, and False for elapsed time
    date: str = ""
    in_halves: bool = False  # with AM or PM
    lasts: float = 0.0  # if it names a whole epoch
    utc_offset: float | None = None  # seconds


@lru_cache(maxsize=1 << 14)
def parse_moment(cell: str) -> WrittenTime | None:
    if len(cell) > 60:
        return None
    if (number := parse_number(cell)) is not None:
        return WrittenTime(number)
    if epoch := _LUNA_EPOCH.fullmatch(cell):
        length = int(epoch[2] or EPOCH_SECONDS)
        return WrittenTime((int(epoch[1]) - 1) * length, lasts=length)
    # At midnight, spreadsheets and .NET write the date alone.
    clock = _CLOCK.fullmatch(f"{cell} 00:00:00" if _DATE_ALONE.fullmatch(cell) else cell)
    if clock is None or int(clock["minutes"]) > 59 or int(clock["seconds"]) > 60:
        return None
    hours, day = int(clock["hours"]), (clock["date"] or "").strip()
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].lower() == "p")
    seconds = 3600 * hours + 60 * int(clock["minutes"]) + float(f"{clock['seconds']}.{clock['fraction'] or 0}")
    if elapsed := _ELAPSED_DAYS.fullmatch(day):
        return WrittenTime(seconds + DAY_SECONDS * int(elapsed[1]))
    days = [(reading - _UNIX_DAY).days for reading in read_dates(day)]
    if since_1970 := [passed for passed in days if 0 <= passed < 4]:
        return WrittenTime(seconds + DAY_SECONDS * since_1970[0])
    return WrittenTime(seconds, True, "" if days and max(days) < 0 else day, bool(clock["half"]), 0, _utc_offset(clock))


def _utc_offset(clock: re.Match[str]) -> float | None:
    if not clock["offset"]:
        return {"": None, "cet": 3600, "cest": 7200}.get(clock["zone"].lower(), 0)
    return int(f"{clock['sign']}1") * (3600 * int(clock["offset"][:2]) + 60 * int(clock["offset"][-2:]))


def parse_clock(cell: str) -> float | None:
    """Return the seconds since midnight, if the cell is a time of day."""
    moment = parse_moment(cell)
    return moment.seconds if moment and moment.on_clock else None


def is_time(cell: str) -> bool:
    return parse_moment(cell) is not None


def read_date(text: str, order: str) -> date | None:
    if month := _MONTH.search(text):
        text = f"{text[: month.start()]} {month.lastindex} {text[month.end() :]}"
    numbers = re.findall(r"[0-9]{1,4}", text)
    if len(numbers) != 3 or (order == "ymd") != (len(numbers[0]) == 4):
        return None
    part = dict(zip(order, map(int, numbers), strict=True))
    century = 0 if part["y"] >= 100 else 1900 if part["y"] >= 70 else 2000
    with suppress(ValueError):
        return date(part["y"] + century, part["m"], part["d"])
    return None


@lru_cache(maxsize=64)
def read_dates(text: str) -> tuple[date, ...]:
    """Return every date that the text could mean."""
    return tuple(dict.fromkeys(filter(None, (read_date(text, order) for order in DATE_ORDERS))))


def clock_at(moment: WrittenTime, origin: TimeOrigin, onset: float = 0.0) -> Clock:
    """Return the clock of a file in which `moment` lies at `onset`."""
    return Clock(moment.seconds - onset, origin, read_dates(moment.date), has_utc_offset=moment.utc_offset is not None)


def stated_start(cell: str) -> Clock | None:
    """Parse a start time. Exactly midnight gives None, since programs write that when they were given no time."""
    moment = parse_moment(cell)
    return clock_at(moment, TimeOrigin.START) if moment and moment.on_clock and moment.seconds else None
