"""SimpleSleepNet, its variants and its baselines, with their one recipe: sections III-A, III-B and III-D."""

from dataclasses import replace

from dsn_lite.models.model import Architecture, Model
from dsn_lite.papers.simplesleepnet.architecture import (
    Chambon,
    DeepSleepNet,
    MixedNetwork,
    SeqSleepNet,
    SimpleArchitecture,
    Tsinalis,
)
from dsn_lite.papers.simplesleepnet.preprocessing import MixedFeatures, SimplePreprocessing
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import ChannelSpec
from dsn_lite.training.recipe import Preset, Recipe, more_than

ONE_EEG = (ChannelSpec(Kind.EEG, ()),)


_RECIPE = Recipe(batch_size=32, max_passes=100, monitor="accuracy", patience=15)
# What the authors' program does beyond that.
_PROGRAM = {"mean_over_scored": True, "validates_every_window": True, "patience": more_than(15)}


def _preset(name: str, architecture: Architecture, *, dropout: float = 0.0, filtered: bool = True) -> Preset:
    """Make a preset with the paper's recipe. A model whose channels are `()` takes those of its data set."""
    recipe, features = replace(_RECIPE, channel_dropout=dropout), isinstance(architecture, MixedNetwork)
    preprocessing = MixedFeatures(shared_scale=True) if features else SimplePreprocessing(filtered, shared_scale=True)
    rate = 3e-3 if architecture.kind in ("simplesleepnet", "seqsleepnet") else 1e-3
    simulation = replace(recipe, learning_rate=rate, batch_size=8, max_passes=2, max_steps=20)
    model = Model(name, preprocessing, architecture, ONE_EEG if features else ())
    return Preset(model, recipe, simulation).with_settings(**_PROGRAM)


def variant(name: str, *, dropout: float = 0.5, filtered: bool = True, **settings: int | str) -> Preset:
    architecture = replace(SimpleArchitecture(), **settings)  # type: ignore[arg-type]
    return _preset(f"simplesleepnet:{name}".rstrip(":"), architecture, dropout=dropout, filtered=filtered)


FULL = variant("")
# By their rows in the paper's tables.
BENCHMARK = {
    "SimpleSleepNet": FULL,
    "DeepSleepNet": _preset("deepsleepnet", DeepSleepNet()).with_settings(batch_statistics="plain"),
    "SeqSleepNet": _preset("seqsleepnet", SeqSleepNet(authors_layers=True)),
    "Mixed NN": _preset("mixed-nn", MixedNetwork(authors_layers=True)),
    "Chambon et al.": _preset("chambon", Chambon(context=9)),
    "Tsinalis et al.": _preset("tsinalis", Tsinalis(context=5, authors_layers=True)),
}
# Table VIII.
EXTERNAL = BENCHMARK | {"SimpleSleepNet": variant("", knows_position=False, attention_context=50)}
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
