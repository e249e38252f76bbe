"""RobustSleepNet's recipes: section III-A3, and the ways in which the authors' scripts differ from it."""

from dataclasses import replace

from dsn_lite.models.model import Model
from dsn_lite.papers.robustsleepnet.architecture import RobustArchitecture
from dsn_lite.papers.robustsleepnet.preprocessing import RobustPreprocessing
from dsn_lite.training.recipe import Preset, Recipe, more_than

# As the paper gives it.
PAPERS_RECIPE = Recipe(
    learning_rate=1e-3, batch_size=32, max_passes=100, monitor="accuracy", patience=5, channel_count="uniform"
)
_PAPERS = Preset(
    Model("robustsleepnet", RobustPreprocessing(), RobustArchitecture(), channels=None),
    PAPERS_RECIPE,
    simulation=replace(PAPERS_RECIPE, learning_rate=3e-3, batch_size=8, max_passes=2, max_steps=20),
)
# What the authors' program does instead.
_PROGRAM = {"optimizer": "amsgrad", "monitor": "macro_f1", "patience": more_than(5), "mean_over_scored": True}
_FOR_USERS = _PAPERS.with_settings(**_PROGRAM, channel_count="fewer", with_replacement=True)
# The authors' network treats flat epochs, and the zeros beyond a night's ends, as signal.
_AUTHORS = Model("robustsleepnet", RobustPreprocessing(skips_flat=False), RobustArchitecture(skips_flat=False), None)

# Table II, from scratch.
PRESET = replace(_FOR_USERS, model=_AUTHORS)
# Table II's direct transfer, and Figure 3.
TRANSFER = PRESET.with_settings(weighs_by_rarity=True, patience=more_than(1))
# Figure 5, and the models that the authors published.
WEIGHTED = PRESET.with_settings(stage_weights=(0.5, 2.0, 1.0, 1.0, 1.0))
# Table V.
BY_SCORER = PRESET.with_settings(weighs_by_rarity=True)
# Table II, fine-tuned.
FINE_TUNING = PRESET.for_fine_tuning()
# Figure 6.
FINE_TUNING_CURVE = FINE_TUNING.with_settings(weighs_by_rarity=True, patience=more_than(10))


def with_heads(count: int) -> Preset:
    """Return a preset of Table IV. It has no published script, so it takes the recipe of Table II's transfer."""
    if count == RobustArchitecture.heads:
        return TRANSFER
    architecture = RobustArchitecture(heads=count, skips_flat=False)
    return replace(TRANSFER, model=replace(_AUTHORS, name=f"robustsleepnet:heads-{count}", architecture=architecture))


# The paper draws each batch's number of channels in proportion to 1/n.
_HARMONIC = replace(_PAPERS, recipe=replace(PAPERS_RECIPE, channel_count="harmonic"))
PRESETS = {"robustsleepnet": _FOR_USERS, "robustsleepnet:harmonic": _HARMONIC.with_settings(**_PROGRAM)}
