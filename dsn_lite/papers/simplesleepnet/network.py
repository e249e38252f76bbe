"""SimpleSleepNet's network: section II-C, as the authors released it. Every ablation of Table IV is a setting."""

from typing import Any

import numpy as np

from dsn_lite.layers.attention import AttentionPool
from dsn_lite.layers.backend import Tensor, keras, ops, registered
from dsn_lite.layers.network import dropout_layers
from dsn_lite.layers.recurrent import SkipGRU, bidirectional_gru
from dsn_lite.layers.starting_weights import Dense, uniform_logits
from dsn_lite.papers.simplesleepnet.shared_layers import ChannelMixing, FilterBank, SpectralNetwork

_PERIODS = np.array([10, 30, 60, 90, 120])  # as released; the paper has 30, 60, 90, 120 and 150


class SimpleSleepNet(SpectralNetwork):
    """Stages every epoch of a window. `SimpleArchitecture` explains the settings."""

    def __init__(
        self,
        *,
        context: int,
        units: int,
        frequencies: str,
        recombines: bool,
        attends: bool,
        knows_position: bool,
        layers: int,
        skips: bool,
        attention_context: int | None,
    ) -> None:
        super().__init__(context)
        self.reductions = []  # section II-C2
        if frequencies != "all":
            self.reductions += [Dense(units=30, name="filters") if frequencies == "linear" else FilterBank(filters=30)]
        if recombines:
            self.reductions += [ChannelMixing()]
        self.frame_gru = bidirectional_gru(units, name="frame_gru", short=True)
        if attends:
            self.pool = AttentionPool(context=attention_context or units, glorot=True, name="attention")
        else:
            self.pool = keras.layers.GlobalAveragePooling1D(name="average")
        self.embed_position = PositionalEmbedding(name="embed_position")
        self.position = Dense(units=len(_PERIODS), activation="relu", name="position") if knows_position else None
        self.add_position = keras.layers.Concatenate(name="add_position")
        recurrent = SkipGRU if skips else bidirectional_gru
        self.sequence = [recurrent(units, name=f"sequence_{index}") for index in range(layers)]
        after_each = [f"sequence_dropout_{index}" for index in range(layers)]
        self.drop = dropout_layers(0.5, "dropout", "frame_dropout", *after_each)
        self.logits = uniform_logits()

    def encode(self, epochs: Tensor, positions: Tensor, training: bool | None = False) -> Tensor:
        spectra = self.spectra(epochs)
        for reduction in self.reductions:
            spectra = reduction(spectra)
        states = self.frame_gru(self.drop[0](self.by_frame(spectra), training=training))
        summary = self.pool(self.drop[1](states, training=training))
        if self.position is None:
            return summary
        return self.add_position([summary, self.position(self.embed_position(positions))])

    def head(self, features: Tensor, training: bool | None = False) -> Tensor:
        for gru, dropout in zip(self.sequence, self.drop[2:], strict=True):
            features = dropout(gru(features), training=training)
        return self.logits(self.features(features))


@registered
class PositionalEmbedding(keras.layers.Layer):
    """Describes where in the night an epoch lies, by its scaled number and five cosines of it: section II-C4."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options | {"dtype": "float32"})

    def call(self, positions: Tensor) -> Tensor:
        cosines = ops.cos(positions[:, None] * (np.pi / _PERIODS).astype("float32"))
        return ops.concatenate([positions[:, None] / 1200, cosines], axis=1)
