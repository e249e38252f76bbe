"""Which nights of a cohort need a person's attention, and why."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from dsn_lite.analysis.statistics_table import StatisticsRow
from dsn_lite.nights.lights import Lights


class FlagKind(NamedTuple):
    label: str
    meaning: str


# The most serious comes first. Every `errors.Topic` is a key; the other keys are found from the cohort's table.
FLAG_KINDS = {
    "no_eeg": FlagKind("no usable EEG", "The night was staged from other leads, or not at all."),
    "short": FlagKind("too short", "It is too short for the model, or under half the median night."),
    "dead": FlagKind("dead lead", "A lead failed nearly throughout, so the night was staged without it."),
    "unfamiliar": FlagKind("looks unfamiliar", "The model is unsure of the whole night, or the signal is doubtful."),
    "twin": FlagKind("same recording", "Another night of this cohort has the very same samples."),
    "parts": FlagKind("part of a night", "Several files look like one night. A list of nights joins them."),
    "file": FlagKind("damaged file", "The file is not as long as its header says."),
    "other": FlagKind("warning", "Staging gave a warning, which stands in the night's row."),
    "amplitude": FlagKind("amplitude in doubt", "A lead's unit is unknown, or its amplitude is implausible."),
    "leads": FlagKind("leads in doubt", "A lead may not be what the model takes it for."),
    "gaps": FlagKind("gaps", "The recording lacks some of its time or samples."),
    "unlit": FlagKind("a day without lights", "Its latencies and efficiency count the day too."),
    "lights": FlagKind("check the lights", "The times of lights off and on are missing, odd, or several."),
    "faults": FlagKind("signal faults", "In some epochs a lead is flat, clipped, noisy or not like EEG."),
    "unscored": FlagKind("epochs without a stage", "They count as neither sleep nor wake."),
}


class Flag(NamedTuple):
    """`kind` is a key of `FLAG_KINDS`, and `details` say what was found in this night."""

    kind: str
    details: Sequence[str]


def flag_rows(rows: Sequence[StatisticsRow]) -> Iterator[list[Flag]]:
    """Yield each row's flags, the most serious first."""
    usual_epochs = median(len(row.hypnogram) for row in rows)
    by_content: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        if row.night.record and not row.night.failure:
            by_content[row.night.record.fingerprint].add(row.night.name)
    for row in rows:
        found = _warnings_by_kind(row)
        if len(row.hypnogram) < usual_epochs / 2:
            found["short"].append(
                f"It lasts {len(row.hypnogram) / 2:g} min, and the median night {usual_epochs / 2:g}."
            )
        if row.cells["unfamiliar"] == 1:
            found["unfamiliar"].append("Check its channels, and have a person score it.")
        if row.night.record and (twins := by_content[row.night.record.fingerprint] - {row.night.name}):
            found["twin"].append(f"It is the same recording as {', '.join(sorted(twins))}.")
        if minutes := row.cells["unscored_min"]:
            found["unscored"].append(f"It has {minutes:g} min without a stage.")
        yield [Flag(kind, found[kind]) for kind in FLAG_KINDS if kind in found]


def has_other_lights(row: StatisticsRow) -> bool:
    """Return True if the row has other epochs in bed than the night was staged with.

    The times themselves cannot be compared, since the CSV keeps them only as whole epochs.
    """
    record = row.night.record
    if record is None or record.in_bed is None:
        return False
    if not record.in_bed:
        return row.lights.known
    in_bed = row.lights.in_bed(row.hypnogram)
    return not any(np.array_equal(Lights(off, on).in_bed(row.hypnogram), in_bed) for off, on in record.in_bed)


def _warnings_by_kind(row: StatisticsRow) -> dict[str, list[str]]:
    outdated = ("lights", "unlit") if has_other_lights(row) else ()
    found = defaultdict(list)
    for text, topic in (row.warnings or {}).items():
        if topic not in outdated:
            found[topic if topic in FLAG_KINDS else "other"].append(text)
    return found
