"""How it is trained: section III-A3."""

from dataclasses import replace

from dsn_lite.models.model import Model
from dsn_lite.papers.robustsleepnet.architecture import RobustArchitecture
from dsn_lite.papers.robustsleepnet.preprocessing import RobustPreprocessing
from dsn_lite.training.recipe import Preset, Recipe

RECIPE = Recipe(
    learning_rate=1e-3, batch_size=32, max_passes=100, monitor="accuracy", patience=5, channel_count="uniform"
)
PRESET = Preset(
    Model("robustsleepnet", RobustPreprocessing(), RobustArchitecture(), None),
    RECIPE,
    replace(RECIPE, learning_rate=3e-3, batch_size=8, max_passes=2, max_steps=20),
)


def with_heads(count: int) -> Preset:
    model = replace(PRESET.model, name=f"robustsleepnet:heads-{count}", architecture=RobustArchitecture(heads=count))
    return PRESET if model.architecture == PRESET.model.architecture else replace(PRESET, model=model)


PRESETS = {
    "robustsleepnet": PRESET,
    # The paper draws each batch's number of channels in proportion to 1/n; the released code, uniformly.
    "robustsleepnet:harmonic": replace(PRESET, recipe=replace(RECIPE, channel_count="harmonic")),
}
