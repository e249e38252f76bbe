"""A user's own folds: a table such as the `folds.csv` of `compare --export`, or a list of dictionaries."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import NamedTuple

from dsn_lite._util.folders import PathLike, user_path
from dsn_lite._util.text import find_header, parse_number, read_text
from dsn_lite.datasets.dataset import Night, abridged
from dsn_lite.datasets.splits import Split, holdout
from dsn_lite.errors import InputError, warn
from dsn_lite.nights.names import loose, place_of, without_signal_word

GivenFolds = PathLike | Sequence[Mapping[str, Iterable[str | Night]]]

_PARTS = {
    "train": "train",
    "training": "train",
    "validation": "validation",
    "valid": "validation",
    "val": "validation",
    "test": "test",
    "testing": "test",
}
_COLUMNS = ("fold", "part", "night", "subject")


class _Entry(NamedTuple):
    """Assigns a night to the training, validation or test part of a fold. Without a night, it assigns a subject."""

    fold: str
    part: str
    night: str
    subject: str = ""


@dataclass(frozen=True)
class OwnFolds:
    """Folds as the user wrote them. `source` names them in messages."""

    source: str
    entries: tuple[_Entry, ...]

    @classmethod
    def of(cls, given: GivenFolds) -> "OwnFolds":
        if isinstance(given, str | os.PathLike):
            path = user_path(given)
            path = path / "folds.csv" if path.is_dir() else path
            return cls(str(path), tuple(_read_table(path)))
        return cls("The list of folds", tuple(_from_dictionaries(given)))

    def with_subjects(self, nights: Sequence[Night], unknown: Iterable[Night]) -> list[Night]:
        """Give each of the nights whose subject is `unknown` the subject that the table lists for it."""
        named, unknown = self._nights_by_name(nights), set(unknown)
        told = {night: entry.subject for entry in self.entries for night in named.get(entry.night, ()) if entry.subject}
        return [
            replace(night, subject=told[night], _subject_source="the folds")
            if night in unknown and night in told
            else night
            for night in nights
        ]

    def splits(self, nights: Sequence[Night], validation: float, seed: int) -> list[Split]:
        """Return each fold's split. A fold without validation nights draws the share `validation` of its subjects."""
        folds: dict[str, dict[str, set[Night]]] = {}
        named, absent = self._nights_by_name(nights), set()
        for entry in self.entries:
            found = named[entry.night] if entry.night else _of_subject(entry.subject, nights)
            folds.setdefault(entry.fold, {}).setdefault(entry.part, set()).update(found)
            if not found:
                absent.add(entry.night or entry.subject)
        self._check_use(folds, nights)
        if absent:
            warn(f"{self.source} names nights or subjects that are not among those given: {abridged(sorted(absent))}.")
        in_order = sorted(folds, key=lambda fold: (parse_number(fold) or 0, len(fold), fold))
        return [self._split(fold, folds[fold], nights, validation, seed) for fold in in_order]

    def _nights_by_name(self, nights: Sequence[Night]) -> dict[str, list[Night]]:
        """Find the night that each entry names, if there is one. The name may lack the night's folders."""
        keys = {night: _key(night.name) for night in nights}
        named = {}
        for name in {entry.night for entry in self.entries} - {""}:
            key = _key(name)
            named[name] = (
                [night for night in nights if night.name == name]
                or [night for night in nights if keys[night] == key]
                or [night for night in nights if keys[night].endswith(f"_{key}")]
            )
            if len(named[name]) > 1:
                candidates = abridged([night.name for night in named[name]])
                raise InputError(f"{self.source} names {name}, which could be {candidates}. Write its name in full.")
        return named

    def _check_use(self, folds: Mapping[str, Mapping[str, set[Night]]], nights: Sequence[Night]) -> None:
        used = {night for parts in folds.values() for part in parts.values() for night in part}
        if unused := [night.name for night in nights if night not in used]:
            raise InputError(f"{self.source} gives no fold to {abridged(unused)}. Add them, or leave those nights out.")
        tested = Counter(night for parts in folds.values() for night in parts.get("test", ()))
        if twice := sorted(night.name for night, count in tested.items() if count > 1):
            raise InputError(f"{self.source} tests {abridged(twice)} in several folds. Test each night once.")

    def _split(
        self, fold: str, parts: Mapping[str, set[Night]], nights: Sequence[Night], validation: float, seed: int
    ) -> Split:
        tested, validated = parts.get("test", set()), parts.get("validation", set())
        trained = parts.get("train", set(nights) - tested - validated)
        train, validate, test = (tuple(sorted(part, key=lambda one: one.name)) for part in (trained, validated, tested))
        try:
            if not train or not test:
                raise InputError(f"None of the nights is in its {'test' if train else 'training'} set.")
            split = Split(train, validate, test)
            if validate or len({night.subject for night in train}) < 2:
                return split
            return replace(holdout(train, validation=validation, test=0, seed=seed), test=test)
        except InputError as error:
            raise InputError(f"{self.source}, fold {fold}: {error}") from error


def _read_table(path: Path) -> Iterable[_Entry]:
    found = find_header(path, read_text(path), lambda names: "fold" in names and bool({"night", "subject"} & {*names}))
    if found is None or not found[1]:
        raise InputError(
            f"{path} is not a table of folds. Give the columns fold and night, or fold and subject; a column part "
            "may say train, validation or test."
        )
    names, rows = found
    columns = [names.index(name) if name in names else None for name in _COLUMNS]
    for row in rows:
        fold, part, night, subject = map(row.get, columns)
        if not fold or not (night or subject):
            raise InputError(f"{path}, line {row.line}: the fold or the night is missing. Fill it in.")
        yield _Entry(fold, _part(part if "part" in names else "test", f"{path}, line {row.line}"), night, subject)


def _from_dictionaries(folds: object) -> Iterable[_Entry]:
    if not isinstance(folds, Sequence) or not folds or not all(isinstance(fold, Mapping) for fold in folds):
        raise InputError(
            'Give as folds a number, a table\'s path, or a list such as [{"test": ["n1", "n2"]}, {"test": ["n3"]}].'
        )
    for number, fold in enumerate(folds, 1):
        for part, nights in fold.items():
            for night in [nights] if isinstance(nights, str | Night) else nights:
                name = night.name if isinstance(night, Night) else str(night)
                yield _Entry(str(number), _part(str(part), f"Fold {number}"), name)


def _part(word: str, place: str) -> str:
    if word.lower() not in _PARTS:
        raise InputError(f"{place}: {word!r} is not a part of a fold. Write train, validation or test.")
    return _PARTS[word.lower()]


def _of_subject(subject: str, nights: Sequence[Night]) -> list[Night]:
    return [night for night in nights if night.subject.casefold() == subject.casefold()]


def _key(name: str) -> str:
    """Normalise a night's name, so that `SC4001`, `SC4001E0` and `SC4001E0-PSG.edf` are equal."""
    return loose("_".join(without_signal_word(place_of(PurePath(name)))))
