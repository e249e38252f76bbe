"""Sections II-B, II-C and III: one network, trained without smoothing and with two kinds."""

from dataclasses import replace

from dsn_lite.models.model import Model
from dsn_lite.papers.deepsleepnet_lite.architecture import LiteArchitecture
from dsn_lite.papers.deepsleepnet_lite.preprocessing import RawPreprocessing
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import ChannelSpec
from dsn_lite.training.recipe import Preset, Recipe, more_than

_BASE = Recipe(learning_rate=1e-4, batch_size=100, max_passes=100, monitor="weighted_f1", patience=50, balance=True)
_RECIPES = {
    "base": _BASE,
    "uniform": replace(_BASE, smoothing="uniform", alpha=0.1),
    "conditional": replace(_BASE, smoothing="conditional", alpha=0.2),
    # As in the paper, the test nights' labels count towards the conditional matrix.
    "conditional-all": replace(_BASE, smoothing="conditional", alpha=0.2, counts_everything=True),
}
# What the authors' program does, and the paper leaves out.
_PROGRAM = {"with_replacement": True, "cuts_unscored": True, "tie_is_gain": True, "patience": more_than(50)}
SMOOTHINGS = {
    name: Preset(
        Model(
            f"deepsleepnet-lite:{name}",
            RawPreprocessing(shared_scale=True),
            LiteArchitecture(),
            (ChannelSpec(Kind.EEG, ()),),
        ),
        recipe,
        replace(recipe, learning_rate=3e-4, batch_size=20, max_passes=4),
    ).with_settings(**_PROGRAM, batch_statistics="plain")
    for name, recipe in _RECIPES.items()
}
PRESETS = {"deepsleepnet-lite": SMOOTHINGS["uniform"]} | {one.model.name: one for one in SMOOTHINGS.values()}
