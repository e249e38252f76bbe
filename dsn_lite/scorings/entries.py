"""The input and output of every format's parser. The output is labels with their times, not yet interpreted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, time
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from dsn_lite.recordings.hypnogram import stage_name

DAY_SECONDS = 86_400
OPEN_ENDED = math.inf  # the duration of a stage that lasts until the next, or to the end


@dataclass(frozen=True)
class Request:
    """The file to parse, with the user's options for it."""

    path: Path
    column: str | None = None
    words: Mapping[str, int] = field(default_factory=dict)
    line_seconds: float = 1  # the duration of a label without a time; a lower bound if that is not known
    sheet: str = ""  # for messages, where a workbook has several
    part: str | None = None  # the recording to read, where a table has several
    recording: str = ""  # the name of the file with the night's signals, if that is given
    automatic: bool = False  # whether a program's stages are wanted before a person's

    def translated(self, label: str) -> str:
        stage = self.words.get(label.casefold())
        return label if stage is None else f"Sleep stage {stage_name(stage)}"


class Entry(NamedTuple):
    place: str  # for messages, such as "line 12"
    label: str
    onset: float | None = None  # seconds; None if entries simply follow each other
    duration: float | None = None


class TimeOrigin(Enum):
    """The moment that onset 0 stands for."""

    START = auto()  # a start time that the file states, usually the recording's
    FIRST_EPOCH = auto()  # the first numbered epoch, usually the recording's first
    FIRST_ROW = auto()  # the first row, which can only be placed by its time of day
    FIRST_ROW_OR_ELAPSED = auto()  # the same, unless the times count from the recording's start


class Clock(NamedTuple):
    """The time of day at onset 0, in seconds since midnight, and each date that the file's date could mean."""

    seconds: float
    origin: TimeOrigin
    days: tuple[date, ...] = ()
    is_local: bool = False  # whether the onsets come from a clock that summer time may move
    has_utc_offset: bool = False


class Stated(NamedTuple):
    """What a file's header or title lines state: the epoch length, the duration, the epoch count and the start."""

    epoch_seconds: float | None = None
    seconds: float | None = None
    epochs: float | None = None
    start: Clock | None = None


@dataclass(frozen=True)
class Parsed:
    """The stage entries of one file, with what else the parser found in it.

    Attributes:
        others: The events that are not stages.
        codes: What integers mean in this format, unless the user says otherwise.
        fixed_codes: Whether the format fixes `codes`, so that the user cannot override them.
    """

    entries: list[Entry]
    others: list[Entry] = field(default_factory=list)
    clock: Clock | None = None
    stated: Stated = field(default_factory=Stated)
    codes: Mapping[int, int] = field(default_factory=dict)
    fixed_codes: bool = False


def seconds_of_day(moment: time) -> float:
    return 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
