"""What a path in the archives says about its file. Most of these names are guesses, so the patterns are wide."""

import re
from pathlib import PurePosixPath

_VERSION = r"(?<![a-z0-9])v([12])(?![0-9])"
_YEARS = {"1": "2013", "2": "2018"}
# In this order, because the paper calls the smoothed models base+LSu and base+LSs.
_SMOOTHINGS = {"uniform": r"uniform|ls_?u", "conditional": r"stats|conditional|ls_?s", "base": "base(line)?"}
# Each set's nights, and the folds that test them.
SIZES = {"2013": (39, 20), "2018": (153, 10)}


def variant_of(place: PurePosixPath) -> str | None:
    """`v1` is the 2013 set with 30 minutes of wake, and `v2_trim` or `v2-trim` the 2018 set in bed."""
    text = str(place).lower()
    if not (versions := re.findall(_VERSION, text)):
        return None
    in_bed = re.search(r"(?<![a-z])(?<!no[-_])trim|in[-_ ]?bed", text)
    return f"{_YEARS[versions[-1]]} {'in bed' if in_bed else '±30 min'}"


def smoothing_of(place: PurePosixPath) -> str | None:
    """By the innermost folder that names one."""
    for part in reversed(place.parts):
        for name, pattern in _SMOOTHINGS.items():
            if re.search(rf"(?<![a-z])({pattern})(?![a-z])", part.lower()):
                return name
    return None


def samples_of(place: PurePosixPath) -> int:
    """The Monte Carlo samples that a folder such as `MC30` names; 0 without one."""
    counts = re.findall(r"(?<![a-z])mc[-_]?(?:dropout)?(\d*)(?![a-z])", str(place.parent).lower())
    return int(counts[-1] or 30) if counts else 0


def fold_of(place: PurePosixPath) -> int | None:
    """By its folder, as the authors' program goes; else by its name."""
    folders = [match[1] for part in place.parent.parts if (match := re.fullmatch(r"fold[-_]?(\d+)", part.lower()))]
    numbers = folders[-1:] or re.findall(r"(?:fold|output_\D*)[-_]?(\d+)", place.name.lower())
    return int(numbers[0]) if numbers else None


def year_of(variant: str) -> str:
    return variant[:4]
