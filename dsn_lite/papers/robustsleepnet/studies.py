"""The experiments of section III. A job's key is (setting, data set, detail, repetition, fold)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, product
from typing import Any

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.splits import Split
from dsn_lite.errors import MissingDataError
from dsn_lite.experiments.lab import Jobs, Lab
from dsn_lite.models.archive import load_model
from dsn_lite.models.model import Model
from dsn_lite.papers.robustsleepnet import recipe, sampling, weights
from dsn_lite.papers.robustsleepnet.corpus import COLUMNS, SETS, authors_name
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


def benchmark(lab: Lab) -> Jobs:
    """Section III-B: from scratch, by direct transfer and by fine-tuning, three times each."""
    settings = lab.choose(("LFS", "FT", "DT"))
    columns, repeats = _targets(lab, COLUMNS), lab.repeats(_REPEATS)
    jobs = _from_scratch(lab, columns, repeats) if "LFS" in settings else {}
    if settings == ["DT"] or ("DT" in settings and len(_sources(lab)) > 1):
        jobs |= _direct(lab, columns, repeats)
    if "FT" in settings and (sampling.as_the_program(lab) or len(_sources(lab)) > 1):
        for (title, repeat), model in _pretrained(lab, columns, repeats).items():
            preset = replace(recipe.FINE_TUNING, model=model)
            for fold, split in sampling.folds(lab, title, columns[title], repeat).items():
                label = f"FT on {title}, run {repeat + 1}, fold {fold}"
                jobs["FT", title, "", repeat, fold] = lab.job(label, preset, split, repeat=repeat)
    return jobs


def released_models(lab: Lab) -> Jobs:
    """Table II's direct transfer with no training: the released model that did not see the set."""
    return {
        ("DT", title, "", 0, 0): _released(lab, COLUMNS[title][0], nights)
        for title, nights in _targets(lab, COLUMNS).items()
    }


def heads(lab: Lab) -> Jobs:
    """Section III-C2."""
    targets = _targets(lab, SETS)
    found = (_direct(lab, targets, [0], count, recipe.with_heads(count)) for count in lab.some(_HEADS))
    return dict(chain.from_iterable(jobs.items() for jobs in found))


def training_size(lab: Lab) -> Jobs:
    """Section III-C1: equally many nights from each source, as far as it has them."""
    targets, repeats = _targets(lab, SETS), lab.repeats(_REPEATS)
    jobs = _from_scratch(lab, targets, repeats)
    for title, nights in targets.items():
        others = _others(lab, title)
        for repeat, each in product(repeats, lab.some(_NIGHTS_A_SET)):
            chosen = sampling.equal_shares(lab, others, each, repeat)
            label = f"DT to {title} from {len(chosen)} nights, run {repeat + 1}"
            if each == _NIGHTS_A_SET[-1] and sampling.as_the_program(lab):
                label = _direct_label(recipe.TRANSFER, title, repeat)  # Table II's, which is then trained once
            split = sampling.for_training(lab, chosen, repeat)
            jobs["DT", title, len(chosen), repeat, 0] = lab.job(
                label, recipe.TRANSFER, split, repeat=repeat, also=nights
            )
    return jobs


def channel_subsets(lab: Lab) -> Jobs:
    """Section III-C3: the direct-transfer model on parts of the montage, and on each EEG lead alone."""
    jobs: Declared = {}
    for (_, title, *_), job in _direct(lab, _targets(lab, SETS), [0]).items():
        first = job.also[0]
        leads = sum(lead.kind == Kind.EEG for lead in first.offer(first.open()).derivations)
        subsets: dict[str, dict[str, Any]] = {"All": {}} | {name: {"kinds": kinds} for name, kinds in SUBSETS.items()}
        subsets |= {f"EEG {index + 1}": {"kinds": (Kind.EEG,), "lead": index} for index in range(leads)}
        for name, subset in subsets.items():
            jobs["DT", title, name, 0, 0] = replace(job, also=tuple(replace(night, **subset) for night in job.also))
    return jobs


def training_scorer(lab: Lab) -> Jobs:
    """Section III-D1: train on one scorer's labels, or the consensus, and test on the sets that are not DOD."""
    jobs: Declared = {}
    targets = {title: nights for title, nights in _sources(lab).items() if title not in DOD}
    for title, nights in _targets(lab, DOD).items():
        versions = lab.by_scorer(nights)
        for name in lab.some(list(versions)):
            split = sampling.for_training(lab, versions[name], 0)
            job = lab.job(f"{title} by {name.lower()}", recipe.BY_SCORER, split)
            jobs |= {
                ("DT", target, (title, name), 0, 0): replace(job, also=tuple(found))
                for target, found in targets.items()
            }
    return jobs


def evaluating_scorer(lab: Lab) -> Jobs:
    """Section III-D2: one direct-transfer model against each scorer."""
    jobs: Declared = {}
    for title, nights in _targets(lab, DOD).items():
        [job] = [_released(lab, title, nights)] if lab.released else _direct(lab, {title: nights}, [0]).values()
        jobs |= {
            ("DT", title, name, 0, 0): replace(job, also=tuple(found)) for name, found in lab.by_scorer(nights).items()
        }
    return jobs


def between_sets(lab: Lab) -> Jobs:
    """Section III-E: from each set alone to each other."""
    sets = _sources(lab, least=2)
    jobs = _from_scratch(lab, sets, lab.repeats(_REPEATS))
    for source, nights in sets.items():
        split = sampling.for_training(lab, sampling.capped(lab, source, nights), 0)
        job = lab.job(f"DT from {source} alone", recipe.WEIGHTED, split)
        jobs |= {
            ("DT", target, source, 0, 0): replace(job, also=tuple(found))
            for target, found in sets.items()
            if target != source
        }
    return jobs


def fine_tuning_size(lab: Lab) -> Jobs:
    """Section III-F. No nights at all is direct transfer."""
    targets = _targets(lab, SETS)
    jobs = _from_scratch(lab, targets, lab.repeats(_REPEATS))
    if lab.reads_authors_files:
        jobs |= {("DT", title, 0, 0, 0): _released(lab, title, nights) for title, nights in targets.items()}
    elif not sampling.as_the_program(lab):
        jobs |= _direct(lab, targets, [0], 0)
    for (title, _), model in _pretrained(lab, targets, [0]).items():
        preset = replace(recipe.FINE_TUNING_CURVE, model=model)
        for fold, split in sampling.folds(lab, title, targets[title], 0).items():
            order = sampling.drawn(lab, [*split.train, *split.validation], fold - 1)
            for size in lab.some([size for size in _FINE_TUNING_NIGHTS if size <= len(order)]):
                own = replace(sampling.for_training(lab, order[:size], fold - 1), test=split.test)
                jobs["DT", title, size, 0, fold] = lab.job(f"FT on {size} of {title}, fold {fold}", preset, own)
    return jobs


def _targets(lab: Lab, titles: Iterable[str]) -> dict[str, list[Night]]:
    return lab.present({title: COLUMNS[title][1] for title in lab.choose(titles, _SIMULATED_SETS[:1])})


def _sources(lab: Lab, least: int = 1) -> dict[str, list[Night]]:
    return lab.present({title: SETS[title] for title in lab.choose(SETS, _SIMULATED_SETS, narrowed=False)}, least)


def _others(lab: Lab, unseen: str) -> dict[str, list[Night]]:
    return {title: nights for title, nights in _sources(lab, least=2).items() if title != unseen}


def _from_scratch(lab: Lab, sets: Mapping[str, list[Night]], repeats: Iterable[int]) -> Declared:
    return {
        ("LFS", title, "", repeat, fold): lab.job(
            f"LFS on {title}, run {repeat + 1}, fold {fold}", recipe.PRESET, split, repeat=repeat
        )
        for repeat in repeats
        for title, nights in sets.items()
        for fold, split in sampling.folds(lab, title, nights, repeat).items()
    }


def _direct(
    lab: Lab,
    targets: Mapping[str, list[Night]],
    repeats: Sequence[int],
    detail: object = "",
    preset: Preset = recipe.TRANSFER,
) -> Declared:
    """Columns that are parts of one set declare the same training, which is done once."""
    jobs: Declared = {}
    for (title, nights), repeat in product(targets.items(), repeats):
        unseen = COLUMNS[title][0]
        others = _others(lab, unseen)
        if sampling.as_the_program(lab):
            sources = sampling.equal_shares(lab, others, _NIGHTS_A_SET[-1], repeat)
        else:
            sources = [night for source, own in others.items() for night in sampling.capped(lab, source, own)]
        label, split = _direct_label(preset, unseen, repeat), sampling.for_training(lab, sources, repeat)
        jobs["DT", title, detail, repeat, 0] = lab.job(label, preset, split, repeat=repeat, also=nights)
    return jobs


def _direct_label(preset: Preset, unseen: str, repeat: int) -> str:
    return f"{preset.model.name} DT to {unseen}, run {repeat + 1}"


def _pretrained(lab: Lab, targets: Mapping[str, list[Night]], repeats: Sequence[int]) -> dict[tuple[str, int], Model]:
    """The authors' program fine-tunes the models that they published. A simulation trains its own first."""
    keys = list(product(targets, repeats))
    if lab.reads_authors_files:
        published = {unseen: _published(lab, unseen) for unseen in {COLUMNS[title][0] for title in targets}}
        return {(title, repeat): published[COLUMNS[title][0]] for title, repeat in keys}
    runs = None if lab.shelf.typical else lab.need(list(_direct(lab, targets, repeats).values()))
    models = [load_model(run.model) for run in runs] if runs else [recipe.PRESET.model] * len(keys)
    return dict(zip(keys, models, strict=True))


def _published(lab: Lab, unseen: str) -> Model:
    try:
        [model] = weights.load([authors_name(unseen)], lab.context.data, exact=True)
    except MissingDataError:
        if not lab.context.dry_run:
            raise
        return replace(recipe.PRESET.model, name=f"robustsleepnet:{authors_name(unseen)}")  # It costs the same.
    return model


def _released(lab: Lab, unseen: str, nights: Sequence[Night]) -> Job:
    """It trains nothing. Its recipe only names its folder, and so stays that of release 0.1."""
    model = _published(lab, unseen)
    return Job(model.name, model, recipe.PRESET.as_released().recipe, Split((), ()), also=tuple(nights))
