"""The network's sizes and its training: section III-A3."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from dsn_lite.papers.robustsleepnet.preprocessing import RobustPreprocessing
from dsn_lite.training.model import Architecture, Model
from dsn_lite.training.recipe import Preset, Recipe

if TYPE_CHECKING:
    from dsn_lite.layers.network import Network


@dataclass(frozen=True)
class RobustArchitecture(Architecture, kind="robustsleepnet"):
    """With `skips_flat`, which is ours, a lead's epochs of zeros stay out of the statistics and the attention."""

    context: int = 21
    heads: int = 4
    skips_flat: bool = True

    stages_whole_window = True
    pads_with_zeros = True
    geometric_mean = False  # as the authors' EDF command; their paper takes the geometric mean

    @property
    def speed(self) -> float:
        return 1000 / self.context

    def create(self) -> "Network":
        from dsn_lite.papers.robustsleepnet.model import RobustSleepNet

        return RobustSleepNet(self.heads, self.skips_flat)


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
