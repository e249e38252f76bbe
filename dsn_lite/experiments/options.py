"""The options of `reproduce` that only studies understand."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from dsn_lite.claims.table import Context
from dsn_lite.errors import InputError

SPLITS = ("epoch", "subject")


@dataclass(frozen=True)
class StudyContext(Context):
    """The options of `reproduce` that concern training. The docstring of `reproduce` explains them."""

    runs: Path = Path("runs")
    only: tuple[str, ...] = ()
    nights: int | None = None
    passes: int | None = None
    dry_run: bool = False
    scheduler: str | None = None
    precision: str | None = None
    seed: int = 0
    devices: int | None = None
    split: str | None = None
    fold: str | None = None
    stratifies: bool = True  # whether a split by epoch is stratified; only `legacy` runs and their packs are not


def check_study_options(context: StudyContext) -> None:
    if context.split not in (None, *SPLITS):
        raise InputError(f"--split cannot be {context.split!r}. Choose {' or '.join(SPLITS)}.")
    if context.fold is not None:
        chosen_folds(context.fold)


def chosen_folds(text: str) -> set[int]:
    """Parse fold numbers such as `1,6-10`."""
    folds: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,3})\s*(?:-\s*([0-9]{1,3})\s*)?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span or span.start < 1:
            raise InputError(f"--fold cannot be {text!r}. Give folds by their numbers from 1, such as 3 or 1,6-10.")
        folds.update(span)
    return folds


def refuse_unused_options(context: StudyContext, offered: Iterable[str], used: set[str]) -> None:
    """Refuse an option that had no effect, since it was probably mistyped. `offered` is what `--only` may name."""
    offered = list(dict.fromkeys(offered))
    if unknown := {name.lower() for name in context.only} - {"all", *map(str.lower, offered)}:
        choices = f"Choose from: {', '.join(offered)}." if offered else "These tables have nothing to narrow."
        raise InputError(f"--only {min(unknown)} is not part of these experiments. {choices}")
    if context.split and "split" not in used:
        raise InputError(
            "--split is about alvarez-estevez, and these tables are always split by subject. Leave it out."
        )
    if context.fold and "fold" not in used:
        raise InputError(f"These tables have no cross-validation with fold {context.fold}. Leave out --fold.")
