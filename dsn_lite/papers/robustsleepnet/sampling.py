"""Which nights train, validate and test: as the authors' scripts choose, or drawn where their lists cannot serve."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import zip_longest

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.splits import Split, by_subject, holdout
from dsn_lite.experiments.studies import StudyPlanner
from dsn_lite.papers.robustsleepnet.corpus import LARGE, authors_name
from dsn_lite.papers.robustsleepnet.lists import FOLD_FILES, authors_folds, ranked_names

_VALIDATION, _BEST_OF_LARGE = 0.3, 250
# Where nights do not divide evenly among the sources, the authors' script favours the first of these.
_TURNS = ("Sleep-EDF", "DOD-H", "DOD-O", "MESA", "MrOS", "SHHS", "MASS", "CAP")


def as_the_program(planner: StudyPlanner) -> bool:
    """If not, as the paper describes it, which needs none of the authors' files."""
    return not (planner.simulated or planner.first_release)


def folds(planner: StudyPlanner, title: str, nights: Sequence[Night], repeat: int) -> dict[int, Split]:
    """As many as in Table III. One of the other folds validates."""
    count = 3 if title in LARGE else 5
    validation = 1 / (count - 1) if as_the_program(planner) else _VALIDATION
    authors = partial(authors_folds, title, nights, planner.context.data) if title in FOLD_FILES else None
    return planner.numbered(planner.folds(nights, count, validation, repeat, authors))


def for_training(planner: StudyPlanner, nights: Sequence[Night], repeat: int) -> Split:
    return holdout(nights, validation=_VALIDATION, test=0, seed=planner.context.seed + repeat)


def equal_shares(planner: StudyPlanner, sources: Mapping[str, list[Night]], each: int, repeat: int) -> list[Night]:
    """The best `each` of every source. What a small one lacks comes from the others."""
    titles = sorted(sources, key=_TURNS.index) if as_the_program(planner) else list(sources)
    return _in_turns(_best_first(planner, title, sources[title], repeat) for title in titles)[: each * len(sources)]


def capped(planner: StudyPlanner, title: str, nights: list[Night]) -> list[Night]:
    """Section III-B: the best 250 of a large set, and all of another."""
    return _best_first(planner, title, nights, 0)[:_BEST_OF_LARGE] if len(nights) > _BEST_OF_LARGE else nights


def drawn(planner: StudyPlanner, nights: Sequence[Night], repeat: int) -> list[Night]:
    """In a seeded order in which every subject has a night before any has a second."""
    return _in_turns(by_subject(nights, planner.context.seed + repeat))


def _best_first(planner: StudyPlanner, title: str, nights: list[Night], repeat: int) -> list[Night]:
    """Without those that the authors did not rank: three of MASS."""
    if planner.night_source.typical:  # They are all alike.
        return nights
    if not (planner.reads_authors_files and planner.is_whole(nights)):
        return drawn(planner, nights, repeat)
    by_name = {night.name: night for night in nights}
    return [by_name[name] for name in ranked_names(authors_name(title), planner.context.data) if name in by_name]


def _in_turns(groups: Iterable[Sequence[Night]]) -> list[Night]:
    return [night for turn in zip_longest(*groups) for night in turn if night]
