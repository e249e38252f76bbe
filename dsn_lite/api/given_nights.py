"""The argument `nights` of `train`, `cross_cohort` and `keras.dataset`: a path, a set's name, or `Night` objects."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from dsn_lite._util.folders import PathLike
from dsn_lite.datasets.catalogue import find_nights, with_channels
from dsn_lite.datasets.dataset import Night, abridged
from dsn_lite.datasets.splits import subject_of
from dsn_lite.errors import InputError, warn
from dsn_lite.training.subjects import with_subjects_spelled_alike

Nights = PathLike | Sequence[Night]

_CHOICES = "Give a folder, a public set, or a list of nights from find_nights or Night.from_arrays."


def checked_nights(nights: object) -> PathLike | list[Night]:
    """Return a path or a list of `Night`, and refuse anything else, such as bare arrays.

    Call this before other checks, since in `train(model, x, y)` the other arguments are wrong too.
    """
    if isinstance(nights, str | os.PathLike):
        return nights
    given = list(nights) if isinstance(nights, Iterable) and not hasattr(nights, "shape") else [nights]
    if not given:
        raise InputError(f"There are no nights to train on. {_CHOICES}")
    if any(isinstance(night, str | os.PathLike) for night in given):
        raise InputError(f"The nights cannot be a collection of paths or names. {_CHOICES}")
    checked = [night for night in given if isinstance(night, Night)]
    if len(checked) < len(given):
        wrong = next(night for night in given if not isinstance(night, Night))
        raise InputError(
            f"A night cannot be given as {type(wrong).__name__}. For arrays, or an MNE Raw or Epochs, make each night "
            "with dsn_lite.Night.from_arrays(signals, stages, rate=..., labels=...), and give a list of those."
        )
    return checked


def given_nights(
    nights: Nights, channels: str | Sequence[str] | None, data: Path, codes: str | None, column: str | None
) -> list[Night]:
    found = checked_nights(nights)
    if not isinstance(found, list):
        found = find_nights(found, data=data, codes=codes, column=column)
    elif any(night._arrays for night in found):
        if (codes or column) and all(night._arrays for night in found):
            raise InputError(
                "`codes` and `column` are for scoring files. Give Night.from_arrays the stages themselves."
            )
        _refuse_shared_names(found)
        found = with_subjects_spelled_alike(found)
        _warn_of_copies(found)
    return with_channels(found, channels)


def _refuse_shared_names(nights: Sequence[Night]) -> None:
    counts = Counter(night.name for night in nights)
    if shared := sorted({night.name for night in nights if night._arrays and counts[night.name] > 1}):
        raise InputError(
            f"Several nights have the same name: {abridged(shared)}. Give each night once, with a `name` of its own. "
            "Nights of one person share their `subject`."
        )


def _warn_of_copies(nights: Sequence[Night]) -> None:
    first: dict[str, Night] = {}
    copies = []
    for night in nights:
        original = first.setdefault(night._arrays.signals.content, night) if night._arrays else night
        if subject_of(original) != subject_of(night):
            copies.append(f"{original.name} and {night.name}")
    if copies:
        warn(
            f"Nights of different subjects have the same signals ({abridged(copies)}), so they can fall on both "
            "sides of a split. Give each night once."
        )
