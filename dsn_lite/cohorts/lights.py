"""Lights off and on: from arguments, a list of nights, or a file's own markers, in that order."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.folders import PathLike
from dsn_lite._util.text import find_header, parse_number, plain_name
from dsn_lite.cohorts.night_names import name_keys
from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, Hypnogram
from dsn_lite.scorings import scoring_text
from dsn_lite.scorings.entries import DAY_SECONDS, seconds_of_day
from dsn_lite.scorings.moments import parse_clock

# Seconds from the recording's start, or a time of day.
Moment = float | str | time | datetime
# An onset in seconds, and a text.
Event = tuple[float, str]

_LIGHT = r"(?:lights?|licht(?:en|er)?|lumieres?|luz|luces|luzes|luc[ei])"
_OFF = rf"{_LIGHT} ?(?:off|out|aus|uit|eteintes?|apagadas?|spent[ae])|^lo(?:ut|ff)$|extinction des lumieres"
_ON = rf"{_LIGHT} ?(?:on|an|ein|aan|allumees?|encendidas?|acc?es[ae]s?)|^lon$|allumage des lumieres"
_MOST_HOURS_AFTER = 10  # from a recording's end to lights on; more means the next evening
_NIGHT_COLUMNS = ("night", "recording", "file", "scoring", "edf", "psg", "name", "id")
_REMEDY = "Give a time of day, such as 23:10, or seconds from the recording's start, such as 600."


@dataclass(frozen=True)
class Lights:
    """Seconds from the recording's start; None where it is not known."""

    off: float | None = None
    on: float | None = None

    @property
    def known(self) -> bool:
        return self.off is not None or self.on is not None

    def in_bed(self, hypnogram: Hypnogram) -> NDArray[np.bool_]:
        """The epochs whose middle lies between lights off and on."""
        middles = hypnogram.onsets + EPOCH_SECONDS / 2
        return (middles >= (self.off or 0)) & (middles < (math.inf if self.on is None else self.on))

    def events(self) -> list[Event]:
        """With the standard texts of EDF+."""
        ends = ((self.off, "Lights off"), (self.on, "Lights on"))
        return [(onset, text) for onset, text in ends if onset is not None]


class _Given(NamedTuple):
    seconds: float
    by_clock: bool
    text: str


_Ends = tuple[_Given | None, _Given | None]


class LightsSource:
    """What the user said of the lights, for any number of nights. Faults in it are found at once.

    Args:
        off, on: For every night.
        listing: A table with the columns night, lights_off and lights_on.
    """

    def __init__(self, off: Moment | None = None, on: Moment | None = None, listing: PathLike | None = None) -> None:
        self._off, self._on = _parse(off, "Lights off"), _parse(on, "Lights on")
        self._listing = None if listing is None else Path(listing)
        self._listed = {} if self._listing is None else _read_list(self._listing)

    def of(self, night: PurePath, duration: float, start: time | None, events: Iterable[Event] = ()) -> Lights:
        """The lights of one night, which lasts `duration` seconds from the time of day `start`."""
        listed_off, listed_on = self._row(night)
        given_off, given_on = self._off or listed_off, self._on or listed_on
        if start is None and (clock := next((one for one in (given_off, given_on) if one and one.by_clock), None)):
            raise InputError(
                f"{night} has no start time, so the time of day {clock.text} cannot be placed in it. Give seconds "
                "from the start; or, for a scoring, name its night with --recording."
            )
        marked = Lights() if given_off and given_on else _from_markers(night, duration, events)
        off = marked.off if given_off is None else _place_off(given_off, duration, start)
        on = marked.on if given_on is None else _place_on(given_on, off or 0, start)
        if not _leaves_an_epoch(Lights(off, on), duration):
            raise InputError(
                f"{night} lasts {duration:g} s, and has no epoch between lights off at {off or 0:g} s and on at "
                f"{duration if on is None else on:g} s. Check the times, and that they are not swapped."
            )
        if given_on and on is not None and on - duration > _MOST_HOURS_AFTER * 3600:
            raise InputError(
                f"{night} ends {(on - duration) / 3600:.0f} h before lights on. Check the times, and that they are "
                "not swapped."
            )
        if given_off and off is not None and off < -EPOCH_SECONDS:
            warn(f"{night} starts {-off / 60:.0f} min after lights off; its statistics count from its start.")
        if given_on and on is not None and on > duration + EPOCH_SECONDS:
            warn(f"{night} ends {(on - duration) / 60:.0f} min before lights on; its statistics count to its end.")
        return Lights(None if off is None else max(off, 0.0), None if on is None else min(on, duration))

    def _row(self, night: PurePath) -> _Ends:
        """The row that shares most folders with the night. The list may name folders that a scoring is not in."""
        for key in name_keys(night):
            rows = self._listed.get(key, {})
            if len(set(rows.values())) > 1:
                raise InputError(
                    f"{self._listing} has several rows that may be of {night}: lines {', '.join(map(str, rows))}. "
                    "Keep one, or give the folders that tell the nights apart."
                )
            if rows:
                return next(iter(rows.values()))
        if self._listing:
            warn(f"{self._listing} has no row for {night}, so it does not give that night's lights.")
        return None, None


def is_lights_marker(text: str) -> bool:
    return _says(_OFF, text) or _says(_ON, text)


def _says(pattern: str, text: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", plain_name(text)))


def _from_markers(night: PurePath, duration: float, events: Iterable[Event]) -> Lights:
    """From the first lights off to the last lights on, unless they go off again after it."""
    markers = sorted((onset, _says(_OFF, text)) for onset, text in events if is_lights_marker(text))
    if not markers:
        return Lights()
    off = next((onset for onset, is_off in markers if is_off), None)
    last, ends_dark = markers[-1]
    # A recording often opens with the state of the lights, which is not the morning.
    opening = off is None and last < duration / 2
    found = Lights(off, None if ends_dark or opening else last)
    if _leaves_an_epoch(found, duration):
        return found
    warn(f"{night} has no epoch between its markers of lights off and on, so they are not used.")
    return Lights()


def _leaves_an_epoch(lights: Lights, duration: float) -> bool:
    epochs = Hypnogram(np.zeros(int(duration // EPOCH_SECONDS), np.int8))
    return not lights.known or bool(lights.in_bed(epochs).any())


def _place_off(given: _Given, duration: float, start: time | None) -> float:
    """A time of day that the recording does not reach is before it or after it, whichever is nearer."""
    if not given.by_clock or start is None:
        return given.seconds
    later = (given.seconds - seconds_of_day(start)) % DAY_SECONDS
    just_before = DAY_SECONDS - later < 60  # 23:00 in a recording from 23:00:20, however long it is
    return later - DAY_SECONDS if just_before or later - duration > DAY_SECONDS - later else later


def _place_on(given: _Given, off: float, start: time | None) -> float:
    if not given.by_clock or start is None:
        return given.seconds
    return off + (given.seconds - seconds_of_day(start) - off) % DAY_SECONDS


def _parse(moment: Moment | None, subject: str) -> _Given | None:
    if moment is None or str(moment).strip().lower() in ("", "na", "n/a", "nan", "nat", "-"):
        return None
    text = str(moment).strip()
    if isinstance(moment, time | datetime):
        return _Given(seconds_of_day(moment.time() if isinstance(moment, datetime) else moment), True, text)
    with_seconds = re.sub(r"(?<![\d:])(\d{1,2})[:h](\d\d)(?![\d:])", r"\1:\2:00", text)
    if (clock := parse_clock(with_seconds)) is not None and clock <= DAY_SECONDS:
        return _Given(clock, True, text)
    # 23.10 and 0130 may be times of day, 1,200 may be 1200, and 0.96 is how a spreadsheet keeps 23:02.
    if isinstance(moment, str) and re.fullmatch(r"\d{1,2}[.,]\d{2,}|0\d{3}", text):
        raise InputError(f"{subject}: {text!r} can be read in more than one way. {_REMEDY}")
    if (seconds := parse_number(text.removesuffix("s").strip())) is None or seconds < 0:
        raise InputError(f"{subject}: {text!r} is not a time. {_REMEDY}")
    return _Given(seconds, False, text)


def _read_list(path: Path) -> dict[str, dict[int, _Ends]]:
    """The rows, by each key of their night and then by line."""

    def columns(names: list[str]) -> list[int | None]:
        night = next((names.index(name) for name in _NIGHT_COLUMNS if name in names), None)
        return [night, *(next((i for i, name in enumerate(names) if _says(end, name)), None) for end in (_OFF, _ON))]

    def is_header(names: list[str]) -> bool:
        night, off, on = columns(names)
        return night is not None and (off, on) != (None, None)

    table = find_header(path, scoring_text(path), is_header)
    if table is None:
        raise InputError(f"{path} is not a list of lights. Give it the columns night, lights_off and lights_on.")
    names, rows = table
    night, off, on = columns(names)
    listed: dict[str, dict[int, _Ends]] = {}
    for row in rows:
        place = f"{path}, line {row.line}"
        if not row.get(night):
            raise InputError(f"{place}: the night's name is missing. Fill it in.")
        ends = _parse(row.get(off), place), _parse(row.get(on), place)
        for key in name_keys(PurePosixPath(row.get(night).replace("\\", "/"))):
            listed.setdefault(key, {})[row.line] = ends
    return listed
