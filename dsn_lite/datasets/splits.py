"""Splits by subject or by epoch. They depend only on the seed and the names, and not on the order of the nights."""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from itertools import chain, combinations

import numpy as np
from numpy.typing import NDArray

from dsn_lite.datasets.dataset import Night, abridged
from dsn_lite.errors import InputError

Subject = tuple[str, str]  # data set and key


@dataclass(frozen=True)
class EpochSplit:
    """Splits the epochs of each night. `test` is a share of all epochs, and `validation` a share of the rest.

    A `stratified` split gives each part its share of every stage.
    """

    validation: float
    test: float
    seed: int
    stratified: bool = False

    def to_json(self) -> dict[str, float]:
        """Describe the split for a run's identity. `stratified` is omitted if False, so stored runs keep their hash."""
        return {name: value for name, value in asdict(self).items() if name != "stratified" or value}

    def share(self, part: str, name: str, stages: NDArray[np.integer]) -> NDArray[np.bool_]:
        """Return a mask of the night's epochs in `part`, drawn by hashing so that no library upgrade changes it."""
        draws = np.frombuffer(hashlib.shake_256(f"{self.seed} {name}".encode()).digest(4 * len(stages)), "<u4") / 2**32
        for stage in np.unique(stages) if self.stratified else ():
            own = draws[stages == stage]
            # Space a stage's draws evenly, from a random offset, so that even a single epoch can fall in any part.
            draws[stages == stage] = (own.argsort().argsort() + own[0] * 1024 % 1) / len(own)
        low, high = self._bounds(part)
        return (low <= draws) & (draws < high)

    def fraction(self, part: str) -> float:
        low, high = self._bounds(part)
        return high - low

    def _bounds(self, part: str) -> tuple[float, float]:
        held_out = self.test + self.validation * (1 - self.test)
        return {"test": (0, self.test), "validation": (self.test, held_out), "train": (held_out, 1)}[part]


@dataclass(frozen=True)
class Split:
    """The training, validation and test nights. With `epochs`, every night is in every part, and `share` splits it."""

    train: tuple[Night, ...]
    validation: tuple[Night, ...]
    test: tuple[Night, ...] = ()
    epochs: EpochSplit | None = None

    def __post_init__(self) -> None:
        if self.epochs:
            return
        parts = {name: {subject_of(night) for night in nights} for name, nights in self.parts.items()}
        for one, other in combinations(parts, 2):
            if shared := parts[one] & parts[other]:
                raise InputError(
                    f"Subject {min(shared)[1]} is in both the {one} and the {other} set. Split by subject."
                )

    @property
    def parts(self) -> dict[str, tuple[Night, ...]]:
        return {"train": self.train, "validation": self.validation, "test": self.test}

    def names(self) -> dict[str, list[str]]:
        return {part: sorted(night.name for night in nights) for part, nights in self.parts.items()}

    def share(self, part: str, name: str, stages: NDArray[np.integer]) -> NDArray[np.bool_]:
        """Return a mask of the night's epochs that belong to `part`, counted from its first scored epoch."""
        return self.epochs.share(part, name, stages) if self.epochs else np.ones(len(stages), dtype=bool)


def subject_of(night: Night) -> Subject:
    """Return a key for the night's subject. It is the same in a public set's variants and in a user's copy of it."""
    origin = getattr(night.dataset, "origin", None)
    return origin.folders[0] if origin else night._study or night.dataset.name, night.subject


def by_subject(nights: Sequence[Night], seed: int) -> list[tuple[Night, ...]]:
    """Group the nights by subject, and shuffle the groups by hashing, which no library upgrade can change."""
    groups: dict[Subject, list[Night]] = {}
    for night in sorted(nights, key=lambda night: night.name):
        groups.setdefault(subject_of(night), []).append(night)
    order = sorted(groups, key=lambda subject: (_lot(seed, subject[1]), subject))
    return [tuple(groups[subject]) for subject in order]


@lru_cache(maxsize=1 << 16)
def _lot(seed: int, subject: str) -> bytes:
    return hashlib.sha256(f"{seed} {subject}".encode()).digest()


def holdout(nights: Sequence[Night], *, validation: float, test: float, seed: int) -> Split:
    """Split by subject. `test` is a share of all subjects, and `validation` a share of the rest.

    A share above 0 gets at least one subject.
    """
    subjects = by_subject(nights, seed)
    tested = _count(test, len(subjects))
    return _split(subjects[tested:], _count(validation, len(subjects) - tested), subjects[:tested], nights)


def by_epoch(nights: Sequence[Night], *, validation: float, test: float, seed: int, stratified: bool = True) -> Split:
    """Split each night's epochs. Every subject is in every part, so the test says nothing about new subjects."""
    everyone = tuple(sorted(nights, key=lambda night: night.name))
    return Split(everyone, everyone, everyone, EpochSplit(validation, test, seed, stratified))


def cross_validation(nights: Sequence[Night], folds: int, *, validation: float, seed: int) -> list[Split]:
    """Make folds that test every subject once. `validation` is a share of each fold's other subjects."""
    subjects = by_subject(nights, seed)
    folds = min(folds, len(subjects))
    splits = []
    for fold in range(folds):
        start, stop = fold * len(subjects) // folds, (fold + 1) * len(subjects) // folds
        others = subjects[stop:] + subjects[:start]
        splits.append(_split(others, _count(validation, len(others)), subjects[start:stop], nights))
    return splits


def given_folds(nights: Sequence[Night], folds: Iterable[tuple[Collection[str], Collection[str]]]) -> list[Split]:
    """Make splits from each fold's validation and test subjects. The others are trained on.

    Every subject must be tested exactly once.
    """
    folds, subjects = list(folds), sorted({night.subject for night in nights})
    if (tested := sorted(subject for _, test in folds for subject in test)) != subjects:
        odd = abridged(sorted(set(tested) ^ set(subjects)))
        raise InputError(
            f"The authors' folds are not those of the subjects of {nights[0].dataset.name} here ({odd}). "
            "Check the files' names, or draw other folds with --seed 1."
        )

    def of(chosen: Collection[str]) -> tuple[Night, ...]:
        return tuple(night for night in nights if night.subject in chosen)

    return [Split(of({*subjects} - {*validation, *test}), of(validation), of(test)) for validation, test in folds]


def _count(share: float, total: int) -> int:
    return max(1, round(share * total)) if share else 0


def _split(
    others: list[tuple[Night, ...]], validated: int, tested: list[tuple[Night, ...]], nights: Sequence[Night]
) -> Split:
    if validated >= len(others):
        raise InputError(
            f"{nights[0].dataset.name} has {len(others) + len(tested)} subject(s), too few to keep some "
            "apart for validation and testing. Add nights of other subjects."
        )
    train, validation, test = (tuple(chain(*part)) for part in (others[validated:], others[:validated], tested))
    return Split(train, validation, test)
