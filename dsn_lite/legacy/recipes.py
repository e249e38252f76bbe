"""The recipes and splits of earlier versions, so that their runs are found again and resume unchanged.

Version 0.1 followed the papers' text where today's recipes follow the authors' programs. It drew all folds at random,
and always split by subject. Version 0.2 did not stratify its split by epoch. Up to 0.3, a user's own network had 0.1's
`batch_statistics`. None of this applies unless a folder holds such a run.
"""

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from dsn_lite._util.console import say
from dsn_lite.claims.table import Mode
from dsn_lite.datasets.dataset import Night
from dsn_lite.datasets.splits import Split
from dsn_lite.experiments import protocol
from dsn_lite.experiments.studies import SIMULATED_NIGHTS, DatasetSpec, Study, StudyPlan, StudyPlanner, all_jobs, plan
from dsn_lite.models.model import Model
from dsn_lite.papers.alvarez_estevez.architecture import CnnArchitecture
from dsn_lite.papers.deepsleepnet_lite.architecture import LiteArchitecture
from dsn_lite.papers.robustsleepnet.architecture import RobustArchitecture
from dsn_lite.papers.simplesleepnet.architecture import SimpleArchitecture
from dsn_lite.training.job import Job
from dsn_lite.training.recipe import Preset, Recipe
from dsn_lite.training.resume import is_same_but_for_limits, run_folder
from dsn_lite.training.run import Run, has_record

# The settings that came after 0.1. Each one's default is what 0.1 did.
_LATER_SETTINGS = (
    "with_replacement",
    "stage_weights",
    "weighs_by_rarity",
    "mean_over_scored",
    "cuts_unscored",
    "validates_every_window",
    "tie_is_gain",
    "batch_statistics",
)


def preset_v01(preset: Preset) -> Preset:
    """Return the preset as version 0.1 had it. A model that has weights is not changed."""
    architecture = preset.model.architecture
    settings: dict[str, Any] = {field.name: field.default for field in fields(Recipe) if field.name in _LATER_SETTINGS}
    simulation: dict[str, Any] = {}
    if isinstance(architecture, CnnArchitecture):
        simulation = {"learning_rate": 1e-3, "max_passes": 5}
    elif isinstance(architecture, LiteArchitecture):
        settings["patience"] = 50
    elif isinstance(architecture, RobustArchitecture):
        settings |= {"optimizer": "adam", "monitor": "accuracy", "patience": 5}
        simulation = {"channel_count": "uniform"}
        if preset.recipe.channel_count == "fewer":
            settings |= simulation
    else:  # SimpleSleepNet and its baselines
        settings["patience"] = 15
    model = preset.model if preset.model.weights else _model_v01(preset.model)
    return Preset(model, replace(preset.recipe, **settings), replace(preset.simulation, **settings | simulation))


def presets_as_begun(preset: Preset, seed: int, folder: Path) -> Iterator[Preset]:
    """Yield the earlier releases' versions of this preset, if one of them may have begun the run in the folder."""
    if holds_run_v01(folder):
        yield preset_v01(preset)
    elif preset.model.architecture.is_own and has_record(Run(folder)) and Run(folder).record["format"] == 2:
        yield replace(preset.with_settings(batch_statistics=Recipe.batch_statistics), model=_drawn(preset.model, seed))


def holds_run_v01(folder: Path) -> bool:
    return has_record(Run(folder)) and Run(folder).record["format"] == 1


def is_begun_by_v01(job: Job, folder: Path) -> bool:
    """Return True if version 0.1 began this job in the folder. The job must have been made from `preset_v01`."""
    return holds_run_v01(folder) and is_same_but_for_limits(job, Run(folder))


class PlannerV01(StudyPlanner):
    """Plans a table as version 0.1 did. Its folds differ from today's, so the two kinds of run cannot be pooled."""

    follows_programs = False

    def splits_by_epoch(self) -> bool:
        super().splits_by_epoch()
        return False

    def job(
        self, label: str, preset: Preset, split: Split, *, repeat: int = 0, also: Iterable[Night] = (), samples: int = 0
    ) -> Job:
        earlier = preset_v01(preset)
        if (earlier.recipe, earlier.model.architecture) != (preset.recipe, preset.model.architecture):
            self.cuts["the recipe of release 0.1, which is not the authors' program's"] = None
        return super().job(label, earlier, split, repeat=repeat, also=also, samples=samples)

    def simulated_nights(self, spec: DatasetSpec) -> int:
        return SIMULATED_NIGHTS


def plans_as_begun(plans: dict[Study, StudyPlan]) -> dict[Study, StudyPlan]:
    """Use an earlier version's plan for each study that this version began, unless today's plan has runs too."""
    plans = {study: _plan_v02(study, current) or current for study, current in plans.items()}
    context = next(iter(plans.values())).planner.context
    unlabelled = (run for run in context.runs.glob("*/run.json") if not run.with_name(protocol.FILE_NAME).exists())
    if context.mode == Mode.RELEASED or context.split == "epoch" or not any(unlabelled):
        return plans
    earlier = {study: begun for study, current in plans.items() if (begun := _plan_v01(study, current))}
    if earlier:
        say(
            f"{context.runs} holds runs that release 0.1 began, so their tables go on with its splits and recipes. "
            "For the authors' own, choose another --out folder."
        )
    return plans | earlier


def _plan_v02(study: Study, current: StudyPlan) -> StudyPlan | None:
    context = current.planner.context

    def is_begun(planned: StudyPlan) -> bool:
        return any(has_record(Run(run_folder(job, context.runs))) for job in planned.jobs.values())

    by_epoch = any(job.split.epochs for job in current.jobs.values())
    if not by_epoch or not any(context.runs.glob("*/run.json")) or is_begun(current):
        return None
    earlier = plan(study, StudyPlanner(replace(context, stratifies=False), current.planner.night_source))
    if not is_begun(earlier):
        return None
    say(f"{context.runs} holds runs that release 0.2 began, so they keep their split, which is not stratified.")
    return earlier


def _plan_v01(study: Study, current: StudyPlan) -> StudyPlan | None:
    runs = current.planner.context.runs
    if any((run_folder(job, runs) / protocol.FILE_NAME).exists() for job in all_jobs([current])):
        return None
    earlier = plan(study, PlannerV01(current.planner.context, current.planner.night_source))
    return earlier if any(is_begun_by_v01(job, run_folder(job, runs)) for job in all_jobs([earlier])) else None


def _drawn(model: Model, seed: int) -> Model:
    """Draw the model's initial weights. If some weights were kept, 0.2 and 0.3 identified a run by all of them."""
    from dsn_lite.layers.backend import seeded

    if not model.kept:
        return model
    with seeded(seed):
        return replace(model, weights=model.build().named_weights(), kept={})


def _model_v01(model: Model) -> Model:
    preprocessing: Any = model.preprocessing
    architecture: Any = model.architecture
    if isinstance(architecture, RobustArchitecture):
        preprocessing, architecture = replace(preprocessing, skips_flat=True), replace(architecture, skips_flat=True)
    elif hasattr(architecture, "authors_layers"):
        architecture = replace(architecture, authors_layers=False)
    elif isinstance(architecture, SimpleArchitecture) and architecture.attention_context:  # Table VIII's
        architecture = SimpleArchitecture()
    return replace(model, preprocessing=preprocessing, architecture=architecture)
