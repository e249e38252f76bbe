"""Telling stage entries from the other events that share their list."""

from dsn_lite.psg.hypnogram import UNSCORED
from dsn_lite.psg.scorings.entries import Entry
from dsn_lite.psg.scorings.labels import announces_stage, integer_code, named_stage


def stages_among_events(entries: list[Entry]) -> list[Entry]:
    """Keep what names a stage, or claims to, so that an unknown stage is an error and not a hole.

    A bare `Movement` or `Artefact` may be an event within a scored epoch; where it is an epoch of its
    own, leaving it out leaves the same hole. Integers count only in a list with no named stage.
    """
    named = [entry for entry in entries if named_stage(entry.label) not in (None, UNSCORED)]
    if not named:
        return [entry for entry in entries if integer_code(entry.label) is not None or announces_stage(entry.label)]
    digits = {entry.label for entry in named} <= {"W", "R", "REM", "Wake", "w", "r"}
    return [
        entry
        for entry in entries
        if named_stage(entry.label) is not None
        or announces_stage(entry.label)
        or (digits and integer_code(entry.label) is not None)
    ]
