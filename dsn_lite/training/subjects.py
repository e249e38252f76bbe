"""The subjects of a training's nights: what is known of them, and keeping the split of a run that resumes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from dsn_lite._util.console import say
from dsn_lite.datasets.dataset import InMemory, Night, abridged
from dsn_lite.datasets.own import OwnNights
from dsn_lite.datasets.splits import Split, subject_of
from dsn_lite.errors import warn
from dsn_lite.training.job import night_key
from dsn_lite.training.resume import has_work
from dsn_lite.training.run import Run, has_record

Parts = Iterable[Iterable[str]]  # the keys of the nights in each part of a split


def with_subjects_spelled_alike(nights: Sequence[Night]) -> list[Night]:
    """Match the subjects of nights from arrays regardless of case, to each other and to those of nights from files."""
    first: dict[str, Night] = {}
    for night in sorted(nights, key=lambda night: (bool(night._arrays), not night._study, night.subject)):
        if not has_unknown_subject(night):
            first.setdefault(night.subject.casefold(), night)

    def spelled_alike(night: Night) -> Night:
        like = first[night.subject.casefold()]
        cohort, subject = subject_of(like)
        dataset = night.dataset if like._arrays else InMemory(name=cohort)
        return replace(night, dataset=dataset, subject=subject, _study=like._study)

    return [spelled_alike(night) if night._arrays and not has_unknown_subject(night) else night for night in nights]


def with_subjects_as_begun(nights: Sequence[Night], out: Path) -> list[Night]:
    """Give the nights the subjects that the run or the folds in `out` began with, so that they are split as then.

    More may be known of them today, from a later release or from a table that the user has added.
    """
    runs = [run for run in map(Run, (out, *sorted(out.glob("fold-*")))) if has_record(run) and has_work(run)]
    if not runs:
        return list(nights)
    stored = {entry["key"]: entry["subject"] for part in runs[0].record["split"].values() for entry in part}
    today = {night_key(night): night for night in nights}
    if stored.keys() != today.keys():
        return list(nights)  # The folder holds another training, which is refused later.
    splits = ([[entry["key"] for entry in part] for part in run.record["split"].values()] for run in runs)
    is_unchanged = all(night.subject == stored[key] for key, night in today.items())
    if is_unchanged and not any(_on_both_sides(split, today) for split in splits):
        return list(nights)
    return [replace(night, subject=stored[night_key(night)], _study="") for night in nights]


def report_subjects(nights: Sequence[Night], splits: Iterable[Split], out: Path) -> bool:
    """Say what is known of the subjects. Warn and return True if a split kept in `out` has a subject in two parts."""
    splits = [split for split in splits if not split.epochs]
    if not splits or len(nights) < 2:
        return False
    _say_what_is_known(nights)
    today = {night_key(night): night for night in nights}
    leaks = {
        names
        for split in splits
        for names in _on_both_sides((map(night_key, part) for part in split.parts.values()), today)
    }
    kept = (night for part in splits[0].parts.values() for night in part)
    if leaks:
        warn(
            f"{out} keeps the split that it began with, and that has nights of one person on both sides "
            f"({abridged(sorted(leaks))}). Its results are optimistic. To split by subject, choose another "
            "--out folder."
        )
    elif {(night.name, night.subject) for night in kept} != {(night.name, night.subject) for night in nights}:
        say(f"{out} keeps the subjects and the split that it began with. No one is on both sides of it.")
    return bool(leaks)


def has_unknown_subject(night: Night) -> bool:
    """Return True if a user's own night has only its name for a subject. A program may have set another subject."""
    return isinstance(night.dataset, OwnNights | InMemory) and not night._subject_source and night.subject == night.name


def _say_what_is_known(nights: Sequence[Night]) -> None:
    cohort, people = nights[0].dataset.name, len(set(map(subject_of, nights)))
    if sources := sorted({night._subject_source for night in nights} - {""}):
        say(f"{cohort}: {len(nights)} nights of {people} subject(s), known from {' and '.join(sources)}.")
    if unknown := [night.name for night in nights if has_unknown_subject(night)]:
        which = (
            "the subjects are unknown"
            if len(unknown) == len(nights)
            else f"the subject of {abridged(unknown)} is unknown"
        )
        remedy = "each night its `subject`" if nights[0]._arrays else "a list of nights with the column subject"
        say(
            f"{cohort}: {which}, so each night counts as a different person. If someone has several nights, the "
            f"results are optimistic: give {remedy}.",
            style="yellow",
        )


def _on_both_sides(parts: Parts, nights: Mapping[str, Night]) -> list[str]:
    """Name the nights of each person who is in more than one part."""
    places: dict[object, dict[str, int]] = {}
    for part, keys in enumerate(parts):
        for key in filter(nights.__contains__, keys):
            places.setdefault(subject_of(nights[key]), {})[key] = part
    spread = (own for own in places.values() if len(set(own.values())) > 1)
    return [" and ".join(sorted(nights[key].name for key in own)) for own in spread]
