"""Lights off and on: from arguments, a list of nights, or a file's own markers, in that order."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, time
from functools import lru_cache
from itertools import groupby, pairwise
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.folders import PathLike
from dsn_lite._util.text import find_header, parse_number, plain_name
from dsn_lite.errors import InputError, warn
from dsn_lite.nights.names import (
    Place,
    are_of_other_people,
    exact_keys,
    loose_keys,
    place_of,
    stem_of,
    without_signal_word,
)
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, Hypnogram
from dsn_lite.scorings import scoring_text
from dsn_lite.scorings.entries import DAY_SECONDS, seconds_of_day
from dsn_lite.scorings.time.timestamps import parse_clock

# Seconds from the recording's start, or a time of day.
Moment = float | str | time | datetime
# An onset in seconds, and a text.
Event = tuple[float, str]

_LIGHT = r"(?:lights?|licht(?:en|er)?|lumieres?|luz|luces|luzes|luc[ei])"
_OFF = rf"{_LIGHT} ?(?:off|out|aus|uit|eteintes?|apagadas?|spent[ae])|^lo(?:ut|ff)$|extinction des lumieres"
_ON = rf"{_LIGHT} ?(?:on|an|ein|aan|allumees?|encendidas?|acc?es[ae]s?)|^lon$|allumage des lumieres"
_MOST_HOURS_AFTER = 10  # from a recording's end to lights on; more means the next evening
_SHORTEST_BREAK = 3600  # seconds with the lights on that part two sleep periods; an MSLT has 80 minutes or more
_BATHROOM_VISIT = 15 * 60
_LONGEST_NIGHT = 14 * 3600
_NIGHT_COLUMNS = ("night", "recording", "file", "scoring", "edf", "psg", "name", "id")
_REMEDY = "Give a time of day, such as 23:10, or seconds from the recording's start, such as 600."


@dataclass(frozen=True)
class Lights:
    """Seconds from the recording's start; None where it is not known.

    `breaks` are the times between two sleep periods, such as the naps of an MSLT: from lights on to lights off.
    """

    off: float | None = None
    on: float | None = None
    breaks: tuple[tuple[float, float], ...] = ()

    @property
    def known(self) -> bool:
        return self.off is not None or self.on is not None

    @property
    def periods(self) -> list["Lights"]:
        ends = [self.off, *(end for pause in self.breaks for end in pause), self.on]
        return [Lights(off, on) for off, on in zip(ends[::2], ends[1::2], strict=True)]

    def in_bed(self, hypnogram: Hypnogram) -> NDArray[np.bool_]:
        """The epochs whose middle lies between lights off and on."""
        middles = hypnogram.onsets + EPOCH_SECONDS / 2
        dark = (middles >= (self.off or 0)) & (middles < (math.inf if self.on is None else self.on))
        for on, off in self.breaks:
            dark &= (middles < on) | (middles >= off)
        return dark

    def events(self) -> list[Event]:
        """With the standard texts of EDF+."""
        ends = (end for period in self.periods for end in ((period.off, "Lights off"), (period.on, "Lights on")))
        return [(onset, text) for onset, text in ends if onset is not None]


class _Given(NamedTuple):
    seconds: float
    by_clock: bool
    text: str


_Ends = tuple[_Given | None, _Given | None]


class _Row(NamedTuple):
    line: int
    place: Place
    ends: _Ends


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
        rows, events = self.listed(night), list(events)
        if rows is None and self._listing:
            warn(f"{self._listing} has no row for {night}, so it does not give that night's lights.")
        periods = {self._period(night, ends, duration, start, events) for ends in rows or [(None, None)]}
        return periods.pop() if len(periods) == 1 else self._joined(night, periods)

    def listed(self, night: PurePath) -> list[_Ends] | None:
        """The night's rows, by the rule that pairs files. The list may name folders that a scoring is not in."""
        for key in (key for place in (stem_of(night), place_of(night)) for key in _keys(place)):
            named = self._listed.get(key, ())
            if rows := [row for row in named if not are_of_other_people(row.place[:-1], stem_of(night)[-3:-1])]:
                if len({row.place for row in rows}) > 1 and len({row.ends for row in rows}) > 1:
                    raise self._ambiguous(night, f": lines {', '.join(dict.fromkeys(str(row.line) for row in rows))}")
                return list(dict.fromkeys(row.ends for row in rows if any(row.ends)))
        return None

    def _joined(self, night: PurePath, periods: Iterable[Lights]) -> Lights:
        ordered = sorted(periods, key=lambda period: period.off or 0)
        breaks = [(earlier.on or math.inf, later.off or 0) for earlier, later in pairwise(ordered)]
        if any(on >= off for on, off in breaks):
            raise self._ambiguous(night, ", whose times overlap")
        return Lights(ordered[0].off, ordered[-1].on, tuple(breaks))

    def _ambiguous(self, night: PurePath, detail: str) -> InputError:
        return InputError(
            f"{self._listing} has several rows that may be of {night}{detail}. "
            "Keep one, or give the folders that tell the nights apart."
        )

    def _period(
        self, night: PurePath, listed: _Ends, duration: float, start: time | None, events: list[Event]
    ) -> Lights:
        listed_off, listed_on = listed
        given_off, given_on = self._off or listed_off, self._on or listed_on
        if start is None and (
            clock := next((moment for moment in (given_off, given_on) if moment and moment.by_clock), None)
        ):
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
        breaks = tuple(pause for pause in marked.breaks if (off or 0) < pause[0] and pause[1] < (on or duration))
        return Lights(None if off is None else max(off, 0.0), None if on is None else min(on, duration), breaks)


def warn_if_unlit(night: object, duration: float, lights: Lights) -> None:
    if not lights.known and duration > _LONGEST_NIGHT:
        warn(
            f"{night} lasts {duration / 3600:.0f} h and has no lights off or on, so its latencies and efficiency count "
            "the day too. Give them with --lights-off and --lights-on, or in a list."
        )


def is_lights_marker(text: str) -> bool:
    return _says(_OFF, text) or _says(_ON, text)


@lru_cache(maxsize=1 << 12)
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
    marked = Lights(off, None if ends_dark or opening else last, _breaks(night, markers, duration))
    if _leaves_an_epoch(marked, duration):
        return marked
    warn(f"{night} has no epoch between its markers of lights off and on, so they are not used.")
    return Lights()


def _breaks(night: PurePath, markers: list[tuple[float, bool]], duration: float) -> tuple[tuple[float, float], ...]:
    """`markers` say whether the lights go off. Of several alike in a row, the first off and the last on count."""
    runs = [(is_off, [onset for onset, _ in run]) for is_off, run in groupby(markers, key=lambda marker: marker[1])]
    changes = [onsets[0] if is_off else onsets[-1] for is_off, onsets in runs][0 if runs[0][0] else 1 :]
    lit = [(on, off) for on, off in zip(changes[1::2], changes[2::2], strict=False) if off < duration - EPOCH_SECONDS]
    brief = [off - on for on, off in lit if off - on < _SHORTEST_BREAK]
    if len(brief) > 1 or sum(brief) > _BATHROOM_VISIT:
        warn(
            f"{night} has several pairs of lights off and on. {len(brief)} time(s) they are on for under "
            f"{_SHORTEST_BREAK // 60} min, which counts as time in bed. For a row each, list the periods."
        )
    return tuple((on, off) for on, off in lit if off - on >= _SHORTEST_BREAK)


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


def lights_list(lights: PathLike | None, lists: Iterable[Path]) -> Path | None:
    """Return the table that `--lights` names, or else a list of nights that has such columns."""
    with_lights = (path for path in lists if find_header(path, scoring_text(path), _is_header))
    return next(with_lights, None) if lights is None else Path(lights)


def _keys(place: Place) -> list[str]:
    """An exact spelling goes before a loose one, which a slash marks."""
    loosely = (*loose_keys(place), *loose_keys(without_signal_word(place)))
    return [*exact_keys(place), *(f"/{key}" for key in loosely)]


def _lights_columns(names: list[str]) -> list[int | None]:
    return [next((index for index, name in enumerate(names) if _says(end, name)), None) for end in (_OFF, _ON)]


def _is_header(names: list[str]) -> bool:
    return not set(_NIGHT_COLUMNS).isdisjoint(names) and _lights_columns(names) != [None, None]


def _read_list(path: Path) -> dict[str, list[_Row]]:
    """The rows, by each key of their night and of its files."""
    if (table := find_header(path, scoring_text(path), _is_header)) is None:
        raise InputError(f"{path} is not a list of lights. Give it the columns night, lights_off and lights_on.")
    names, rows = table
    columns = [names.index(name) for name in _NIGHT_COLUMNS if name in names]
    naming = [index for index in columns if index == columns[0] or names[index] not in ("name", "id")]
    listed: dict[str, list[_Row]] = {}
    for row in rows:
        where = f"{path}, line {row.line}"
        files = [
            PurePosixPath(text.strip().replace("\\", "/"))
            for index in naming
            for text in row.get(index).split(";")
            if text.strip()
        ]
        if not files:
            raise InputError(f"{where}: the night's name is missing. Fill it in.")
        off, on = (_parse(row.get(index), where) for index in _lights_columns(names))
        for key in dict.fromkeys(
            key for file in files for place in (stem_of(file), place_of(file)) for key in _keys(place)
        ):
            listed.setdefault(key, []).append(_Row(row.line, stem_of(files[0]), (off, on)))
    return listed
