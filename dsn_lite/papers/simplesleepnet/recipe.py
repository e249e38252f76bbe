"""SimpleSleepNet, its variants and its baselines, with their one recipe: sections III-A, III-B and III-D."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from dsn_lite.papers.simplesleepnet.preprocessing import MixedFeatures, SimplePreprocessing
from dsn_lite.psg.channels import Kind
from dsn_lite.psg.montage import Slot
from dsn_lite.training.model import Architecture, Model
from dsn_lite.training.recipe import Preset, Recipe

if TYPE_CHECKING:
    from dsn_lite.layers.network import Network

ONE_EEG = (Slot(Kind.EEG, ()),)


@dataclass(frozen=True)
class SimpleArchitecture(Architecture, kind="simplesleepnet"):
    """`frequencies` are reduced by a `linear` layer, by a filter `bank`, or kept (`all`)."""

    context: int = 21
    units: int = 25
    frequencies: str = "linear"
    recombines: bool = True
    attends: bool = True
    knows_position: bool = True
    layers: int = 2
    skips: bool = True

    stages_whole_window = pads_with_zeros = True

    @property
    def speed(self) -> float:
        return 1500 / self.context

    def create(self) -> "Network":
        from dsn_lite.papers.simplesleepnet.model import SimpleSleepNet

        return SimpleSleepNet(self)


@dataclass(frozen=True)
class _Baseline(Architecture):
    context: int = 21

    network: ClassVar[str]  # its class in baselines.py
    epochs_per_second: ClassVar[float]
    stages_whole_window = pads_with_zeros = True

    @property
    def speed(self) -> float:
        return self.epochs_per_second / self.context

    def create(self) -> "Network":
        from dsn_lite.papers.simplesleepnet import baselines

        return getattr(baselines, self.network)()


class DeepSleepNet(_Baseline, kind="deepsleepnet"):
    network, epochs_per_second = "DeepSleepNet", 300


class SeqSleepNet(_Baseline, kind="seqsleepnet"):
    network, epochs_per_second = "SeqSleepNet", 1000


class MixedNetwork(_Baseline, kind="mixed-nn"):
    network, epochs_per_second = "MixedNetwork", 6000


class Chambon(_Baseline, kind="chambon"):
    network, epochs_per_second, stages_whole_window = "Chambon", 200, False


class Tsinalis(_Baseline, kind="tsinalis"):
    network, epochs_per_second, stages_whole_window = "Tsinalis", 20, False


_RECIPE = Recipe(batch_size=32, max_passes=100, monitor="accuracy", patience=15)


def _preset(name: str, architecture: Architecture, *, dropout: float = 0.0, filtered: bool = True) -> Preset:
    """Channels of `()` are those of the data set."""
    recipe, features = replace(_RECIPE, channel_dropout=dropout), isinstance(architecture, MixedNetwork)
    preprocessing = MixedFeatures() if features else SimplePreprocessing(filtered)
    rate = 3e-3 if architecture.kind in ("simplesleepnet", "seqsleepnet") else 1e-3
    simulation = replace(recipe, learning_rate=rate, batch_size=8, max_passes=2, max_steps=20)
    return Preset(Model(name, preprocessing, architecture, ONE_EEG if features else ()), recipe, simulation)


def variant(name: str, *, dropout: float = 0.5, filtered: bool = True, **settings: int | str) -> Preset:
    architecture = replace(SimpleArchitecture(), **settings)  # type: ignore[arg-type]
    return _preset(f"simplesleepnet:{name}".rstrip(":"), architecture, dropout=dropout, filtered=filtered)


FULL = variant("")
# By their rows in the paper's tables.
BENCHMARK = {
    "SimpleSleepNet": FULL,
    "DeepSleepNet": _preset("deepsleepnet", DeepSleepNet()),
    "SeqSleepNet": _preset("seqsleepnet", SeqSleepNet()),
    "Mixed NN": _preset("mixed-nn", MixedNetwork()),
    "Chambon et al.": _preset("chambon", Chambon(9)),
    "Tsinalis et al.": _preset("tsinalis", Tsinalis(5)),
}
ABLATIONS = {
    "SimpleSleepNet": FULL,
    "No filtering": variant("no-filtering", filtered=False),
    "No channel dropout": variant("no-channel-dropout", dropout=0),
    "No frequency reduction": variant("no-frequency-reduction", frequencies="all"),
    "Filter bank": variant("filter-bank", frequencies="bank"),
    "No channel recombination": variant("no-recombination", recombines=False),
    "No attention": variant("no-attention", attends=False),
    "No positional embedding": variant("no-position", knows_position=False),
    "Single GRU layer": variant("single-gru", layers=1),
    "No skip connection": variant("no-skip", skips=False),
}
SIZES = {"Large": variant("large", units=50), "SimpleSleepNet": FULL, "Small": variant("small", units=12)}
PRESETS = {preset.model.name: preset for preset in (BENCHMARK | ABLATIONS | SIZES).values()}
