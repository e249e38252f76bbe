"""Telling scorings of different nights from scorers who disagree.

Among the 80 nights of DOD, scorings of different nights never reach a kappa of 0.45, and 1% reach 0.3. Of two scorers
of one night, 1% stay under 0.26. So a low kappa alone is a warning, and a refusal needs a second sign.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

from dsn_lite.errors import InputError, warn
from dsn_lite.metrics.agreement import agreement
from dsn_lite.nights.names import are_of_a_series, loose, place_of, without_signal_word
from dsn_lite.nights.reading import ScoredNight
from dsn_lite.recordings.hypnogram import UNSCORED, on_grid

_POSSIBLY_APART, _LIKELY_APART = 0.45, 0.3  # kappa
_FEWEST_EPOCHS = 40  # With fewer, kappa means little.
_LENGTH_SLACK = 2  # epochs


def refuse_different_nights(scorings: Sequence[ScoredNight]) -> None:
    """Raise if the scorings are evidently of different nights. The first of them is the prediction."""
    if cause := _two_cohorts(scorings) or _strangers(scorings):
        first, last = (scoring.path.parent if scoring.path else None for scoring in (scorings[0], scorings[-1]))
        folders = f"{_quoted(first)} {_quoted(last)}" if first and last else "STAGED_FOLDER SCORINGS_FOLDER"
        raise InputError(
            f"These are scorings of different nights: {cause}. For many nights give the folders, as in "
            f"`dsn-lite evaluate {folders}`. If they are of one night, give the files that night's name."
        )


def warn_of_strangers(scorings: Sequence[ScoredNight]) -> None:
    """Warn of pairs with a very low kappa.

    A poor model may agree with nobody, so the prediction is included only if its length differs too.
    """
    for one, other in combinations(scorings, 2):
        if (one is not scorings[0] or _differ_in_length(one, other)) and (kappa := _kappa(one, other)) < _LIKELY_APART:
            warn(f"{one.title} and {other.title} have a kappa of {kappa:.2f}. Check that they are of one night.")


def _two_cohorts(scorings: Sequence[ScoredNight]) -> str | None:
    """Say if the files are several nights, each staged and scored, as from `staged/*.csv scored/*.csv`."""
    names = Counter(_key(scoring) for scoring in scorings if scoring.path)
    staged = {_key(scoring): _name(scoring) for scoring in scorings if scoring.path and scoring.from_model}
    repeated = [name for key, name in staged.items() if names[key] > 1]
    return f"there are files of both {repeated[0]} and {repeated[1]}" if len(repeated) > 1 else None


def _strangers(scorings: Sequence[ScoredNight]) -> str | None:
    for one, other in combinations(scorings, 2):
        if one.path and other.path and _key(one) == _key(other):
            continue
        kappa, pair = _kappa(one, other), f"{one.title} and {other.title}"
        if kappa < _POSSIBLY_APART and _are_named_apart(one, other):
            return f"{pair} are named after different nights, and have a kappa of {kappa:.2f}"
        are_peers = one is not scorings[0] or (one.from_model and other.from_model)
        if kappa < _LIKELY_APART and are_peers and _differ_in_length(one, other):
            return f"{pair} have {len(one.hypnogram):,} and {len(other.hypnogram):,} epochs, and a kappa of {kappa:.2f}"
    return None


def _are_named_apart(one: ScoredNight, other: ScoredNight) -> bool:
    """Return True if the names show two nights: they are numbered in a series, or each has its own staged outputs."""
    if one.path is None or other.path is None:
        return False
    staged_too = one.path.with_name(f"{_name(other)}.hypnogram.edf")
    return are_of_a_series(_name(one), _name(other)) or (not other.from_model and staged_too.exists())


def _kappa(one: ScoredNight, other: ScoredNight) -> float:
    ours = one.hypnogram.stages
    theirs = on_grid(other.hypnogram, one.hypnogram.onset, len(ours)).stages
    both = (ours != UNSCORED) & (theirs != UNSCORED)
    return agreement(ours[both], theirs[both]).kappa if both.sum() >= _FEWEST_EPOCHS else np.nan


def _differ_in_length(one: ScoredNight, other: ScoredNight) -> bool:
    return abs(len(one.hypnogram) - len(other.hypnogram)) > _LENGTH_SLACK


def _name(scoring: ScoredNight) -> str:
    return without_signal_word(place_of(scoring.path.absolute()))[-1] if scoring.path else scoring.title


def _key(scoring: ScoredNight) -> str:
    return loose(_name(scoring))


def _quoted(folder: Path) -> str:
    return f'"{folder}"' if " " in str(folder) else str(folder)
