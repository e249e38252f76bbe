"""The experiments of section III. A job's key is (setting, data set, detail, repetition, fold)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, product, zip_longest
from typing import Any

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.splits import Split, by_subject, holdout
from dsn_lite.errors import MissingDataError
from dsn_lite.experiments.studies import Jobs, StudyPlanner
from dsn_lite.models.archive import load_model
from dsn_lite.models.model import Model
from dsn_lite.papers.robustsleepnet import recipe, weights
from dsn_lite.papers.robustsleepnet.results.corpus import (
    COLUMNS,
    FOLD_FILES,
    LARGE,
    SETS,
    authors_folds,
    authors_name,
    ranked_names,
)
from dsn_lite.recordings.channels import Kind
from dsn_lite.training.job import Job
from dsn_lite.training.recipe import Preset

DOD = ("DOD-O", "DOD-H")
SUBSETS = {"EEG and EOG": (Kind.EEG, Kind.EOG), "EEG": (Kind.EEG,), "EOG": (Kind.EOG,)}
_REPEATS = 3
_SIMULATED_SETS = ("DOD-O", "DOD-H", "CAP")
_HEADS = (1, 2, 4, 8, 16)
_NIGHTS_A_SET = (2, 4, 8, 16, 32, 64, 128)
_FINE_TUNING_NIGHTS = (2, 3, 5, 10, 20, 30, 40, 50, 75, 100)
Declared = dict[tuple[str, str, Any, int, int], Job]

_VALIDATION, _BEST_OF_LARGE = 0.3, 250
# Where nights do not divide evenly among the sources, the authors' script favours the first of these.
_TURNS = ("Sleep-EDF", "DOD-H", "DOD-O", "MESA", "MrOS", "SHHS", "MASS", "CAP")


def benchmark(planner: StudyPlanner) -> Jobs:
    """Section III-B: from scratch, by direct transfer and by fine-tuning, three times each."""
    settings = planner.choose(("LFS", "FT", "DT"))
    columns, repeats = _targets(planner, COLUMNS), planner.repeats(_REPEATS)
    jobs = _from_scratch(planner, columns, repeats) if "LFS" in settings else {}
    if settings == ["DT"] or ("DT" in settings and len(_sources(planner)) > 1):
        jobs |= _direct(planner, columns, repeats)
    if "FT" in settings and (as_the_program(planner) or len(_sources(planner)) > 1):
        for (title, repeat), model in _pretrained(planner, columns, repeats).items():
            preset = replace(recipe.FINE_TUNING, model=model)
            for fold, split in folds(planner, title, columns[title], repeat).items():
                label = f"FT on {title}, run {repeat + 1}, fold {fold}"
                jobs["FT", title, "", repeat, fold] = planner.job(label, preset, split, repeat=repeat)
    return jobs


def released_models(planner: StudyPlanner) -> Jobs:
    """Table II's direct transfer with no training: the released model that did not see the set."""
    return {
        ("DT", title, "", 0, 0): _released(planner, COLUMNS[title][0], nights)
        for title, nights in _targets(planner, COLUMNS).items()
    }


def heads(planner: StudyPlanner) -> Jobs:
    """Section III-C2."""
    targets = _targets(planner, SETS)
    by_count = (_direct(planner, targets, [0], count, recipe.with_heads(count)) for count in planner.some(_HEADS))
    return dict(chain.from_iterable(jobs.items() for jobs in by_count))


def training_size(planner: StudyPlanner) -> Jobs:
    """Section III-C1: equally many nights from each source, as far as it has them."""
    targets, repeats = _targets(planner, SETS), planner.repeats(_REPEATS)
    jobs = _from_scratch(planner, targets, repeats)
    for title, nights in targets.items():
        others = _others(planner, title)
        for repeat, each in product(repeats, planner.some(_NIGHTS_A_SET)):
            chosen = equal_shares(planner, others, each, repeat)
            label = f"DT to {title} from {len(chosen)} nights, run {repeat + 1}"
            if each == _NIGHTS_A_SET[-1] and as_the_program(planner):
                label = _direct_label(recipe.TRANSFER, title, repeat)  # Table II's, which is then trained once
            split = for_training(planner, chosen, repeat)
            jobs["DT", title, len(chosen), repeat, 0] = planner.job(
                label, recipe.TRANSFER, split, repeat=repeat, also=nights
            )
    return jobs


def channel_subsets(planner: StudyPlanner) -> Jobs:
    """Section III-C3: the direct-transfer model on parts of the montage, and on each EEG lead alone."""
    jobs: Declared = {}
    for (_, title, *_), job in _direct(planner, _targets(planner, SETS), [0]).items():
        first = job.also[0]
        leads = sum(lead.kind == Kind.EEG for lead in first.offer(first.open()).derivations)
        subsets: dict[str, dict[str, Any]] = {"All": {}} | {name: {"kinds": kinds} for name, kinds in SUBSETS.items()}
        subsets |= {f"EEG {index + 1}": {"kinds": (Kind.EEG,), "lead": index} for index in range(leads)}
        for name, subset in subsets.items():
            jobs["DT", title, name, 0, 0] = replace(job, also=tuple(replace(night, **subset) for night in job.also))
    return jobs


def training_scorer(planner: StudyPlanner) -> Jobs:
    """Section III-D1: train on one scorer's labels, or the consensus, and test on the sets that are not DOD."""
    jobs: Declared = {}
    targets = {title: nights for title, nights in _sources(planner).items() if title not in DOD}
    for title, nights in _targets(planner, DOD).items():
        versions = planner.by_scorer(nights)
        for name in planner.some(list(versions)):
            split = for_training(planner, versions[name], 0)
            job = planner.job(f"{title} by {name.lower()}", recipe.BY_SCORER, split)
            jobs |= {
                ("DT", target, (title, name), 0, 0): replace(job, also=tuple(target_nights))
                for target, target_nights in targets.items()
            }
    return jobs


def evaluating_scorer(planner: StudyPlanner) -> Jobs:
    """Section III-D2: one direct-transfer model against each scorer."""
    jobs: Declared = {}
    for title, nights in _targets(planner, DOD).items():
        [job] = (
            [_released(planner, title, nights)] if planner.released else _direct(planner, {title: nights}, [0]).values()
        )
        jobs |= {
            ("DT", title, name, 0, 0): replace(job, also=tuple(version))
            for name, version in planner.by_scorer(nights).items()
        }
    return jobs


def between_sets(planner: StudyPlanner) -> Jobs:
    """Section III-E: from each set alone to each other."""
    sets = _sources(planner, least=2)
    jobs = _from_scratch(planner, sets, planner.repeats(_REPEATS))
    for source, nights in sets.items():
        split = for_training(planner, capped(planner, source, nights), 0)
        job = planner.job(f"DT from {source} alone", recipe.WEIGHTED, split)
        jobs |= {
            ("DT", target, source, 0, 0): replace(job, also=tuple(target_nights))
            for target, target_nights in sets.items()
            if target != source
        }
    return jobs


def fine_tuning_size(planner: StudyPlanner) -> Jobs:
    """Section III-F. No nights at all is direct transfer."""
    targets = _targets(planner, SETS)
    jobs = _from_scratch(planner, targets, planner.repeats(_REPEATS))
    if planner.reads_authors_files:
        jobs |= {("DT", title, 0, 0, 0): _released(planner, title, nights) for title, nights in targets.items()}
    elif not as_the_program(planner):
        jobs |= _direct(planner, targets, [0], 0)
    for (title, _), model in _pretrained(planner, targets, [0]).items():
        preset = replace(recipe.FINE_TUNING_CURVE, model=model)
        for fold, split in folds(planner, title, targets[title], 0).items():
            order = drawn(planner, [*split.train, *split.validation], fold - 1)
            for size in planner.some([size for size in _FINE_TUNING_NIGHTS if size <= len(order)]):
                own = replace(for_training(planner, order[:size], fold - 1), test=split.test)
                jobs["DT", title, size, 0, fold] = planner.job(f"FT on {size} of {title}, fold {fold}", preset, own)
    return jobs


def _targets(planner: StudyPlanner, titles: Iterable[str]) -> dict[str, list[Night]]:
    return planner.present({title: COLUMNS[title][1] for title in planner.choose(titles, _SIMULATED_SETS[:1])})


def _sources(planner: StudyPlanner, least: int = 1) -> dict[str, list[Night]]:
    return planner.present(
        {title: SETS[title] for title in planner.choose(SETS, _SIMULATED_SETS, narrowed=False)}, least
    )


def _others(planner: StudyPlanner, unseen: str) -> dict[str, list[Night]]:
    return {title: nights for title, nights in _sources(planner, least=2).items() if title != unseen}


def _from_scratch(planner: StudyPlanner, sets: Mapping[str, list[Night]], repeats: Iterable[int]) -> Declared:
    return {
        ("LFS", title, "", repeat, fold): planner.job(
            f"LFS on {title}, run {repeat + 1}, fold {fold}", recipe.PRESET, split, repeat=repeat
        )
        for repeat in repeats
        for title, nights in sets.items()
        for fold, split in folds(planner, title, nights, repeat).items()
    }


def _direct(
    planner: StudyPlanner,
    targets: Mapping[str, list[Night]],
    repeats: Sequence[int],
    detail: object = "",
    preset: Preset = recipe.TRANSFER,
) -> Declared:
    """Columns that are parts of one set declare the same training, which is done once."""
    jobs: Declared = {}
    for (title, nights), repeat in product(targets.items(), repeats):
        unseen = COLUMNS[title][0]
        others = _others(planner, unseen)
        if as_the_program(planner):
            sources = equal_shares(planner, others, _NIGHTS_A_SET[-1], repeat)
        else:
            sources = [night for source, own in others.items() for night in capped(planner, source, own)]
        label, split = _direct_label(preset, unseen, repeat), for_training(planner, sources, repeat)
        jobs["DT", title, detail, repeat, 0] = planner.job(label, preset, split, repeat=repeat, also=nights)
    return jobs


def _direct_label(preset: Preset, unseen: str, repeat: int) -> str:
    return f"{preset.model.name} DT to {unseen}, run {repeat + 1}"


def _pretrained(
    planner: StudyPlanner, targets: Mapping[str, list[Night]], repeats: Sequence[int]
) -> dict[tuple[str, int], Model]:
    """The authors' program fine-tunes the models that they published. A simulation trains its own first."""
    keys = list(product(targets, repeats))
    if planner.reads_authors_files:
        published = {unseen: _published(planner, unseen) for unseen in {COLUMNS[title][0] for title in targets}}
        return {(title, repeat): published[COLUMNS[title][0]] for title, repeat in keys}
    runs = None if planner.night_source.typical else planner.need(list(_direct(planner, targets, repeats).values()))
    models = [load_model(run.model) for run in runs] if runs else [recipe.PRESET.model] * len(keys)
    return dict(zip(keys, models, strict=True))


def _published(planner: StudyPlanner, unseen: str) -> Model:
    try:
        [model] = weights.load([authors_name(unseen)], planner.context.data, exact=True)
    except MissingDataError:
        if not planner.context.dry_run:
            raise
        return replace(recipe.PRESET.model, name=f"robustsleepnet:{authors_name(unseen)}")  # It costs the same.
    return model


def _released(planner: StudyPlanner, unseen: str, nights: Sequence[Night]) -> Job:
    """It trains nothing. Its recipe only names its folder, and so stays that of release 0.1."""
    model = _published(planner, unseen)
    return Job(model.name, model, recipe.PAPERS_RECIPE, Split((), ()), also=tuple(nights))


def as_the_program(planner: StudyPlanner) -> bool:
    """If not, as the paper describes it, which needs none of the authors' files."""
    return planner.follows_programs and not planner.simulated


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
