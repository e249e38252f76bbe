"""The experiments of section III. A job's key is (setting, data set, detail, repetition, fold)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from typing import Any

from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.splits import Split, by_subject, holdout
from dsn_lite.experiments.lab import Jobs, Lab
from dsn_lite.models.archive import load_model
from dsn_lite.papers.robustsleepnet import weights
from dsn_lite.papers.robustsleepnet.corpus import COLUMNS, LARGE, SETS, authors_name
from dsn_lite.papers.robustsleepnet.recipe import PRESET, with_heads
from dsn_lite.psg.channels import Kind
from dsn_lite.training.job import Job, night_key
from dsn_lite.training.recipe import Preset
from dsn_lite.training.run import pooled_agreement

DOD = ("DOD-O", "DOD-H")
SUBSETS = {"EEG and EOG": (Kind.EEG, Kind.EOG), "EEG": (Kind.EEG,), "EOG": (Kind.EOG,)}
_REPEATS, _VALIDATION, _BEST_OF_LARGE = 3, 0.3, 250
_SIMULATED_SETS = ("DOD-O", "DOD-H", "CAP")
_HEADS = (1, 2, 4, 8, 16)
_NIGHTS_A_SET = (2, 4, 8, 16, 32, 64, 128)
_FINE_TUNING_NIGHTS = (2, 3, 5, 10, 20, 30, 40, 50, 75, 100)
Declared = dict[tuple[str, str, Any, int, int], Job]


def benchmark(lab: Lab) -> Jobs:
    """Section III-B: from scratch, by direct transfer and by fine-tuning, three times each."""
    columns, repeats = _targets(lab, COLUMNS), lab.repeats(_REPEATS)
    jobs = _from_scratch(lab, columns, repeats)
    if len(_sources(lab)) < 2:
        return jobs
    direct = _direct(lab, columns, repeats)
    for (_, title, _, repeat, _), preset in _fine_tuning(lab, direct).items():
        for fold, split in enumerate(_folds(lab, title, columns[title], repeat)):
            jobs["FT", title, "", repeat, fold] = lab.job(
                f"FT on {title}, run {repeat + 1}, fold {fold + 1}", preset, split, repeat=repeat
            )
    return jobs | direct


def released_models(lab: Lab) -> Jobs:
    """Table II's direct transfer with no training: the released model that did not see the set."""
    return {
        ("DT", title, "", 0, 0): _released(lab, COLUMNS[title][0], nights)
        for title, nights in _targets(lab, COLUMNS).items()
    }


def heads(lab: Lab) -> Jobs:
    """Section III-C2."""
    targets = _targets(lab, SETS)
    found = (_direct(lab, targets, [0], count, with_heads(count)) for count in lab.some(_HEADS))
    return dict(chain.from_iterable(jobs.items() for jobs in found))


def training_size(lab: Lab) -> Jobs:
    """Section III-C1: equally many nights from each source, as far as it has them."""
    targets, repeats = _targets(lab, SETS), lab.repeats(_REPEATS)
    jobs = _from_scratch(lab, targets, repeats)
    for title, nights in targets.items():
        others = _others(lab, title)
        for repeat in repeats:
            turns = zip_longest(*(_drawn(lab, source, repeat) for source in others))
            order = [night for turn in turns for night in turn if night]
            for size in (len(others) * each for each in lab.some(_NIGHTS_A_SET)):
                split = _trained_on(lab, order[:size], repeat)
                jobs["DT", title, min(size, len(order)), repeat, 0] = lab.job(
                    f"DT to {title} from {min(size, len(order))} nights, run {repeat + 1}",
                    PRESET,
                    split,
                    repeat=repeat,
                    also=nights,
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
    targets = {title: nights for title, nights in _sources(lab, whole=True).items() if title not in DOD}
    for title, nights in _targets(lab, DOD).items():
        versions = lab.by_scorer(nights)
        for name in lab.some(list(versions)):
            job = lab.job(f"{title} by {name.lower()}", PRESET, _trained_on(lab, versions[name], 0))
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
    sets = _sources(lab, whole=True, least=2)
    jobs = _from_scratch(lab, sets, lab.repeats(_REPEATS))
    for source, nights in _sources(lab).items():
        job = lab.job(f"DT from {source} alone", PRESET, _trained_on(lab, nights, 0))
        jobs |= {
            ("DT", target, source, 0, 0): replace(job, also=tuple(found))
            for target, found in sets.items()
            if target != source
        }
    return jobs


def fine_tuning_size(lab: Lab) -> Jobs:
    """Section III-F. No nights at all is direct transfer."""
    targets = _targets(lab, SETS)
    direct = _direct(lab, targets, [0], 0)
    jobs = _from_scratch(lab, targets, lab.repeats(_REPEATS)) | direct
    for (_, title, *_), preset in _fine_tuning(lab, direct).items():
        for fold, split in enumerate(_folds(lab, title, targets[title], 0)):
            order = _drawn(lab, [*split.train, *split.validation], fold)
            for size in lab.some([size for size in _FINE_TUNING_NIGHTS if size <= len(order)]):
                own = replace(_trained_on(lab, order[:size], fold), test=split.test)
                jobs["DT", title, size, 0, fold] = lab.job(f"FT on {size} of {title}, fold {fold + 1}", preset, own)
    return jobs


def _targets(lab: Lab, titles: Iterable[str]) -> dict[str, list[Night]]:
    return lab.present({title: COLUMNS[title][1] for title in lab.choose(titles, _SIMULATED_SETS[:1])})


def _sources(lab: Lab, *, whole: bool = False, least: int = 1) -> dict[str, list[Night]]:
    """The sets to train on. Unless `whole`, the large ones are cut to the nights that score best from scratch."""
    sets = lab.present({title: SETS[title] for title in lab.choose(SETS, _SIMULATED_SETS, narrowed=False)}, least)
    large = {
        title: nights for title, nights in sets.items() if title in LARGE and len(nights) > _BEST_OF_LARGE and not whole
    }
    jobs = _from_scratch(lab, large, [0])
    runs = lab.need(list(jobs.values()))
    quality: dict[Night, float] = {}
    for job, run in zip(jobs.values(), runs or (), strict=False):
        readable = [night for night in job.split.test if night_key(night) not in run.record["left_out"]]
        quality |= {
            night: pooled_agreement([result]).macro_f1 for night, result in zip(readable, run.results(), strict=True)
        }
    return sets | {
        title: sorted(nights, key=lambda night: -quality.get(night, 0))[:_BEST_OF_LARGE]
        for title, nights in large.items()
    }


def _others(lab: Lab, unseen: str) -> list[list[Night]]:
    return [nights for title, nights in _sources(lab, least=2).items() if title != unseen]


def _from_scratch(lab: Lab, sets: Mapping[str, list[Night]], repeats: Iterable[int]) -> Declared:
    return {
        ("LFS", title, "", repeat, fold): lab.job(
            f"LFS on {title}, run {repeat + 1}, fold {fold + 1}", PRESET, split, repeat=repeat
        )
        for repeat in repeats
        for title, nights in sets.items()
        for fold, split in enumerate(_folds(lab, title, nights, repeat))
    }


def _direct(
    lab: Lab, targets: Mapping[str, list[Night]], repeats: Iterable[int], detail: object = "", preset: Preset = PRESET
) -> Declared:
    """Columns that are parts of one set declare the same training, which is done once."""
    jobs: Declared = {}
    for title, nights in targets.items():
        unseen = COLUMNS[title][0]
        sources = list(chain(*_others(lab, unseen)))
        for repeat in repeats:
            label = f"{preset.model.name} DT to {unseen}, run {repeat + 1}"
            jobs["DT", title, detail, repeat, 0] = lab.job(
                label, preset, _trained_on(lab, sources, repeat), repeat=repeat, also=nights
            )
    return jobs


def _fine_tuning(lab: Lab, direct: Declared) -> dict[Any, Preset]:
    runs = lab.need(list(direct.values()))
    models = [load_model(run.model) for run in runs] if runs else [PRESET.model] * len(direct)
    simulation = replace(PRESET.simulation, learning_rate=PRESET.simulation.learning_rate / 10)
    return {key: Preset(model, PRESET.fine_tuning, simulation) for key, model in zip(direct, models, strict=True)}


def _released(lab: Lab, unseen: str, nights: Sequence[Night]) -> Job:
    [model] = weights.load([authors_name(unseen)], lab.context.data, exact=True)
    return Job(model.name, model, PRESET.recipe, Split((), ()), also=tuple(nights))


def _folds(lab: Lab, title: str, nights: list[Night], repeat: int) -> list[Split]:
    return lab.folds(nights, 3 if title in LARGE else 5, _VALIDATION, repeat)  # Table III


def _trained_on(lab: Lab, nights: Sequence[Night], repeat: int) -> Split:
    return holdout(nights, validation=_VALIDATION, test=0, seed=lab.context.seed + repeat)


def _drawn(lab: Lab, nights: Sequence[Night], repeat: int) -> list[Night]:
    """In a seeded order in which every subject has a night before any has a second."""
    return [night for turn in zip_longest(*by_subject(nights, lab.context.seed + repeat)) for night in turn if night]
