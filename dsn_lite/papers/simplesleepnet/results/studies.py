"""The protocols of section III."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from dsn_lite.datasets.catalogue import public_dataset
from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.public.mass import DREEM_MONTAGE
from dsn_lite.datasets.splits import Split, by_subject, holdout
from dsn_lite.experiments.studies import DatasetSpec, Jobs, StudyPlanner
from dsn_lite.papers.simplesleepnet import recipe
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import ChannelSpec, channel_specs
from dsn_lite.training.recipe import Preset

COHORTS = {"DOD-H": DatasetSpec(("dod-h",), "a"), "DOD-O": DatasetSpec(("dod-o",), "e")}
# Folds, and the share of the other nights that validates. Table VIII's program takes a fifth of the other folds.
FOLDS = {
    "DOD-H": (25, 6 / 24),
    "DOD-O": (10, 12 / 49),
    "MASS": (31, 6 / 30),
    "S-EDF-20": (20, 3 / 19),
    "S-EDF-Extended": (10, 1 / 9),
}
_FIRST_RELEASE_VALIDATION = 0.25
_MIXED_LEAD = {"DOD-H": "F4_M1", "DOD-O": "F4_O2", "MASS": "F4-EOG Left Horiz"}
_CURVE = {"DOD-H": (3, (1, 2, 3, 5, 7, 9, 12, 15, 19)), "DOD-O": (5, (1, 2, 3, 5, 7, 9, 12, 15, 19, 25, 30, 40))}
_REPEATS = 20
_SLEEP_EDF = public_dataset("sleep-edf-2018").montage
EXTERNAL = {
    "MASS": DatasetSpec(("mass-ss3",), "c", montage=DREEM_MONTAGE),
    "S-EDF-20": DatasetSpec(("sleep-edf-2013",), "d"),
    "S-EDF-Extended": DatasetSpec(("sleep-edf-2018", "sleep-edf-telemetry"), "d", montage=_SLEEP_EDF),
}


def cross_validated(
    models: Mapping[str, Preset], sets: Mapping[str, DatasetSpec] = COHORTS, simulated: Sequence[str] | None = None
) -> Callable[[StudyPlanner], Jobs]:
    """A study of each model on each set. A simulation takes the first set, and the `simulated` rows."""

    def study(planner: StudyPlanner) -> Jobs:
        names = {preset.model.name: row for row, preset in models.items()}
        chosen = planner.choose(names, simulated and [models[row].model.name for row in simulated])
        present = planner.present({title: sets[title] for title in planner.choose(sets, list(sets)[:1])})
        return {
            (title, names[name], fold): planner.job(
                f"{name} on {title}, fold {fold}", _with_leads(planner, models[names[name]], title), split
            )
            for title, nights in present.items()
            for name in chosen
            for fold, split in _folds(planner, title, nights).items()
        }

    return study


def learning_curve(planner: StudyPlanner) -> Jobs:
    """Section III-E3: each repetition draws its validation and test nights, and trains on the first k others."""
    jobs = {}
    for title, nights in planner.present(
        {title: COHORTS[title] for title in planner.choose(COHORTS, ["DOD-H"])}
    ).items():
        held, sizes = _CURVE[title]
        held = min(held, max(1, len(nights) // 4))
        for repeat in planner.repeats(_REPEATS):
            drawn = sum(by_subject(nights, planner.context.seed + repeat), ())
            possible = [size for size in sizes if size <= len(drawn) - 2 * held]
            for size in (possible[0], possible[-1]) if planner.simulated else possible:
                split = Split(drawn[2 * held :][:size], drawn[:held], drawn[held : 2 * held])
                jobs[title, size, repeat] = planner.job(
                    f"simplesleepnet on {size} of {title}, run {repeat + 1}", recipe.FULL, split, repeat=repeat
                )
    return jobs


def transfer(planner: StudyPlanner) -> Jobs:
    """Section III-F, on the eight channels that both sets have, the ECG aside."""
    both = (slot for slot in public_dataset("dod-h").montage if slot in public_dataset("dod-o").montage)
    shared = tuple(slot for slot in both if slot.kind != Kind.ECG or not planner.follows_programs)
    sets = planner.present({title: replace(wanted, montage=shared) for title, wanted in COHORTS.items()}, least=2)
    jobs = dict(cross_validated({"from scratch": recipe.FULL})(planner))
    for source, target in (("DOD-O", "DOD-H"), ("DOD-H", "DOD-O")):
        for repeat in planner.repeats(_REPEATS):
            split = replace(
                holdout(sets[source], validation=0.3, test=0, seed=planner.context.seed + repeat),
                test=tuple(sets[target]),
            )
            jobs[target, f"from {source}", repeat] = planner.job(
                f"simplesleepnet from {source} to {target}, run {repeat + 1}", recipe.FULL, split, repeat=repeat
            )
    return jobs


def _folds(planner: StudyPlanner, title: str, nights: Sequence[Night]) -> dict[int, Split]:
    """Always drawn: the authors' depend on the order in which their disk listed the nights."""
    count, validation = FOLDS[title]
    if not planner.follows_programs and title in EXTERNAL:
        validation = _FIRST_RELEASE_VALIDATION
    return planner.numbered(planner.folds(nights, count, validation))


def _with_leads(planner: StudyPlanner, preset: Preset, title: str) -> Preset:
    """Models of one lead get the paper's. A simulation gives Tsinalis one lead too, for its 14 million weights each."""
    model = preset.model
    if planner.simulated:
        channels = recipe.ONE_EEG if model.channels or model.name == "tsinalis" else ()
    elif model.channels == recipe.ONE_EEG and title in _MIXED_LEAD:
        channels = (ChannelSpec(Kind.EEG, (_MIXED_LEAD[title],)),)
    else:
        return preset
    return replace(preset, model=replace(model, channels=channels))


_F4_O2 = replace(recipe.FULL.model, name="simplesleepnet:f4-o2", channels=channel_specs(Kind.EEG, "F4_O2"))
_CONTEXTS = {f"context {length}": recipe.variant(f"context-{length}", context=length) for length in range(1, 21, 2)}

BENCHMARK = cross_validated(recipe.BENCHMARK)
FULL_MODEL = cross_validated({"SimpleSleepNet": recipe.FULL})
ABLATIONS = cross_validated(recipe.ABLATIONS)
SIZES = cross_validated(recipe.SIZES)
SINGLE_CHANNEL = cross_validated(
    {"All channels": recipe.FULL, "F4-O2": replace(recipe.variant("", dropout=0), model=_F4_O2)}
)
CONTEXTS = cross_validated(_CONTEXTS | {"context 21": recipe.FULL}, simulated=["context 1", "context 21"])
EXTERNAL_SETS = cross_validated(recipe.EXTERNAL, EXTERNAL, simulated=["SimpleSleepNet", "Mixed NN"])
