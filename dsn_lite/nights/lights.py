"""The times of lights off and on. Arguments take precedence over a list of nights, and that over a file's markers."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, time
from functools import lru_cache
from itertools import groupby, pairwise
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.text import parse_number, plain_name
from dsn_lite.errors import InputError, warn
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS, Hypnogram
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
_SHORTEST_BREAK = 3600  # seconds with the lights on that separate two sleep periods; an MSLT has 80 minutes or more
_BATHROOM_VISIT = 15 * 60
_LONGEST_NIGHT = 14 * 3600
_REMEDY = "Give a time of day, such as 23:10, or seconds from the recording's start, such as 600."


@dataclass(frozen=True)
class Lights:
    """Lights off and on, in seconds from the recording's start, or None if unknown.

    `breaks` are the intervals between sleep periods, such as the naps of an MSLT, from lights on to lights off.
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
        """Return a mask of the epochs whose middle lies between lights off and on, and not in a break."""
        middles = hypnogram.onsets + EPOCH_SECONDS / 2
        dark = (middles >= (self.off or 0)) & (middles < (math.inf if self.on is None else self.on))
        for on, off in self.breaks:
            dark &= (middles < on) | (middles >= off)
        return dark

    def events(self) -> list[Event]:
        """Return the lights as events, with the standard annotation texts of EDF+."""
        ends = (end for period in self.periods for end in ((period.off, "Lights off"), (period.on, "Lights on")))
        return [(onset, text) for onset, text in ends if onset is not None]


class GivenTime(NamedTuple):
    """A time that the user gave. `seconds` count from midnight if `by_clock`, or else from the recording's start."""

    seconds: float
    by_clock: bool
    text: str


Period = tuple[GivenTime | None, GivenTime | None]  # lights off and on


class ListedLights(NamedTuple):
    """What the user's lists say about one night's lights.

    Attributes:
        source: The list or lists that give lights. It is empty if there is none.
        periods: The times of lights off and on, or None if the lists have no row for the night.
        conflict: The line numbers of rows that could each be this night's, but give different times.
    """

    source: str = ""
    periods: tuple[Period, ...] | None = None
    conflict: str = ""


class LightsSource:
    """Finds each night's lights. `off` and `on` apply to every night, and are validated when this is created."""

    def __init__(self, off: Moment | None = None, on: Moment | None = None) -> None:
        self._off, self._on = parse_time(off, "Lights off"), parse_time(on, "Lights on")

    def of(
        self, night: PurePath, listed: ListedLights, duration: float, start: time | None, events: Iterable[Event] = ()
    ) -> Lights:
        """Return the lights of one night, which lasts `duration` seconds from the time of day `start`."""
        if listed.conflict:
            raise _ambiguous(night, listed, f": lines {listed.conflict}")
        if listed.source and listed.periods is None:
            warn(f"{listed.source} has no row for {night}, so it does not give that night's lights.", about="lights")
        events = list(events)
        periods = {self._period(night, ends, duration, start, events) for ends in listed.periods or [(None, None)]}
        ordered = sorted(periods, key=lambda period: period.off or 0)
        if len(ordered) == 1:
            return ordered[0]
        breaks = [(earlier.on or math.inf, later.off or 0) for earlier, later in pairwise(ordered)]
        if any(on >= off for on, off in breaks):
            raise _ambiguous(night, listed, ", whose times overlap")
        return Lights(ordered[0].off, ordered[-1].on, tuple(breaks))

    def _period(
        self, night: PurePath, listed: Period, duration: float, start: time | None, events: list[Event]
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
            warn(
                f"{night} starts {-off / 60:.0f} min after lights off; its statistics count from its start.",
                about="lights",
            )
        if given_on and on is not None and on > duration + EPOCH_SECONDS:
            warn(
                f"{night} ends {(on - duration) / 60:.0f} min before lights on; its statistics count to its end.",
                about="lights",
            )
        breaks = tuple(pause for pause in marked.breaks if (off or 0) < pause[0] and pause[1] < (on or duration))
        return Lights(None if off is None else max(off, 0.0), None if on is None else min(on, duration), breaks)


def _ambiguous(night: PurePath, listed: ListedLights, detail: str) -> InputError:
    return InputError(
        f"{listed.source} has several rows that may be of {night}{detail}. "
        "Keep one, or give the folders that tell the nights apart. `dsn-lite nights` shows each night's lights."
    )


def warn_if_unlit(night: object, duration: float, lights: Lights) -> None:
    if not lights.known and duration > _LONGEST_NIGHT:
        warn(
            f"{night} lasts {duration / 3600:.0f} h and has no lights off or on, so its latencies and efficiency count "
            "the day too. Give them with --lights-off and --lights-on, or in a list.",
            about="unlit",
        )


def is_lights_marker(text: str) -> bool:
    return _says(_OFF, text) or _says(_ON, text)


@lru_cache(maxsize=1 << 12)
def _says(pattern: str, text: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", plain_name(text)))


def _from_markers(night: PurePath, duration: float, events: Iterable[Event]) -> Lights:
    """Take the first marker of lights off and the last of lights on, unless the lights go off again after it."""
    markers = sorted((onset, _says(_OFF, text)) for onset, text in events if is_lights_marker(text))
    if not markers:
        return Lights()
    off = next((onset for onset, is_off in markers if is_off), None)
    last, ends_dark = markers[-1]
    # A recording often starts with a marker that the lights are on, which does not mark the morning.
    opening = off is None and last < duration / 2
    marked = Lights(off, None if ends_dark or opening else last, _breaks(night, markers, duration))
    if _leaves_an_epoch(marked, duration):
        return marked
    warn(f"{night} has no epoch between its markers of lights off and on, so they are not used.", about="lights")
    return Lights()


def _breaks(night: PurePath, markers: list[tuple[float, bool]], duration: float) -> tuple[tuple[float, float], ...]:
    """Return the intervals with the lights on that are long enough to separate two sleep periods.

    Each marker is an onset, and True for lights off. Of repeated markers, the first off and the last on count.
    """
    runs = [(is_off, [onset for onset, _ in run]) for is_off, run in groupby(markers, key=lambda marker: marker[1])]
    changes = [onsets[0] if is_off else onsets[-1] for is_off, onsets in runs][0 if runs[0][0] else 1 :]
    lit = [(on, off) for on, off in zip(changes[1::2], changes[2::2], strict=False) if off < duration - EPOCH_SECONDS]
    brief = [off - on for on, off in lit if off - on < _SHORTEST_BREAK]
    if len(brief) > 1 or sum(brief) > _BATHROOM_VISIT:
        warn(
            f"{night} has several pairs of lights off and on. {len(brief)} time(s) they are on for under "
            f"{_SHORTEST_BREAK // 60} min, which counts as time in bed. For a row each, list the periods.",
            about="lights",
        )
    return tuple((on, off) for on, off in lit if off - on >= _SHORTEST_BREAK)


def _leaves_an_epoch(lights: Lights, duration: float) -> bool:
    epochs = Hypnogram(np.zeros(int(duration // EPOCH_SECONDS), np.int8))
    return not lights.known or bool(lights.in_bed(epochs).any())


def _place_off(given: GivenTime, duration: float, start: time | None) -> float:
    """Convert lights off to seconds from the recording's start.

    A time of day outside the recording is placed before its start or after its end, whichever is nearer.
    """
    if not given.by_clock or start is None:
        return given.seconds
    later = (given.seconds - seconds_of_day(start)) % DAY_SECONDS
    just_before = DAY_SECONDS - later < 60  # such as 23:00 for a recording of any length from 23:00:20
    return later - DAY_SECONDS if just_before or later - duration > DAY_SECONDS - later else later


def _place_on(given: GivenTime, off: float, start: time | None) -> float:
    if not given.by_clock or start is None:
        return given.seconds
    return off + (given.seconds - seconds_of_day(start) - off) % DAY_SECONDS


def parse_time(moment: Moment | None, subject: str) -> GivenTime | None:
    if moment is None or str(moment).strip().lower() in ("", "na", "n/a", "nan", "nat", "-"):
        return None
    text = str(moment).strip()
    if isinstance(moment, time | datetime):
        return GivenTime(seconds_of_day(moment.time() if isinstance(moment, datetime) else moment), True, text)
    with_seconds = re.sub(r"(?<![\d:])(\d{1,2})[:h](\d\d)(?![\d:])", r"\1:\2:00", text)
    if (clock := parse_clock(with_seconds)) is not None and clock <= DAY_SECONDS:
        return GivenTime(clock, True, text)
    # 23.10 and 0130 may be times of day, 1,200 may be 1200, and 0.96 is how a spreadsheet keeps 23:02.
    if isinstance(moment, str) and re.fullmatch(r"\d{1,2}[.,]\d{2,}|0\d{3}", text):
        raise InputError(f"{subject}: {text!r} can be read in more than one way. {_REMEDY}")
    if (seconds := parse_number(text.removesuffix("s").strip())) is None or seconds < 0:
        raise InputError(f"{subject}: {text!r} is not a time. {_REMEDY}")
    return GivenTime(seconds, False, text)


def lights_columns(names: list[str]) -> list[int | None]:
    """Return where a header has lights off and lights on."""
    return [next((index for index, name in enumerate(names) if _says(end, name)), None) for end in (_OFF, _ON)]
