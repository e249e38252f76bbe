"""Section 2.3: the 14 configurations, which all train by the same recipe."""

from dataclasses import replace

from dsn_lite.models.model import Model
from dsn_lite.papers.alvarez_estevez.architecture import CnnArchitecture
from dsn_lite.papers.alvarez_estevez.preprocessing import PatternPreprocessing
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import ChannelSpec
from dsn_lite.training.recipe import Preset, Recipe

CHANNELS = tuple(ChannelSpec(kind, ()) for kind in (Kind.EEG, Kind.EEG, Kind.EMG, Kind.EOG))
RECIPE = Recipe(
    optimizer="sgd",
    learning_rate=1e-3,
    decay_every=10,
    batch_size=100,
    max_passes=30,
    validations_per_pass=5,
    monitor="loss",
    patience=10,
)
# Smaller batches have noisier gradients, and need a lower rate.
_SIMULATION = replace(RECIPE, learning_rate=3e-4, batch_size=20, max_passes=3, validations_per_pass=1)


def _configurations() -> dict[str, Preset]:
    presets = {}
    for filtered in (False, True):
        for lstm, context in [(False, 1), *((lstm, context) for lstm in (False, True) for context in (3, 5, 7))]:
            network = "CNN_LSTM" if lstm else "CNN"
            name = f"{network}_F_{context}" if filtered else f"{network}_{context}"
            preprocessing = PatternPreprocessing(filtered, shared_scale=True)
            model = Model(f"alvarez-estevez:{name}", preprocessing, CnnArchitecture(context, lstm), CHANNELS)
            presets[name] = Preset(model, RECIPE, _SIMULATION)
    return presets


CONFIGURATIONS = _configurations()
PRESETS = {"alvarez-estevez": CONFIGURATIONS["CNN_LSTM_5"]} | {one.model.name: one for one in CONFIGURATIONS.values()}
