"""The 14 configurations and their one schedule: section 2.3."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from dsn_lite.papers.alvarez_estevez.preprocessing import PatternPreprocessing
from dsn_lite.psg.channels import Kind
from dsn_lite.psg.montage import Slot
from dsn_lite.training.model import Architecture, Model
from dsn_lite.training.recipe import Preset, Recipe

if TYPE_CHECKING:
    from dsn_lite.layers.network import Network

CHANNELS = tuple(Slot(kind, ()) for kind in (Kind.EEG, Kind.EEG, Kind.EMG, Kind.EOG))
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


@dataclass(frozen=True)
class CnnArchitecture(Architecture, kind="alvarez-estevez"):
    """With `lstm`, each epoch is a pattern of its own; without, the window's epochs are joined into one."""

    lstm: bool = False

    @property
    def speed(self) -> float:
        return 120 / self.context

    def create(self) -> "Network":
        from dsn_lite.papers.alvarez_estevez.model import Cnn, CnnLstm

        return CnnLstm() if self.lstm else Cnn()


def _configurations() -> dict[str, Preset]:
    presets = {}
    for filtered in (False, True):
        for lstm, context in [(False, 1), *((lstm, context) for lstm in (False, True) for context in (3, 5, 7))]:
            name = "_".join(["CNN", *["LSTM"] * lstm, *["F"] * filtered, str(context)])
            model = Model(
                f"alvarez-estevez:{name}", PatternPreprocessing(filtered), CnnArchitecture(context, lstm), CHANNELS
            )
            presets[name] = Preset(model, RECIPE, replace(RECIPE, batch_size=20, max_passes=5, validations_per_pass=1))
    return presets


CONFIGURATIONS = _configurations()
PRESETS = {"alvarez-estevez": CONFIGURATIONS["CNN_LSTM_5"]} | {one.model.name: one for one in CONFIGURATIONS.values()}
