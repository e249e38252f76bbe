"""SimpleSleepNet (section II-C) as the authors released it. Every ablation of Table IV is a setting."""

from collections.abc import Callable

import numpy as np

from dsn_lite.layers.attention import AttentionPool
from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.recurrent import SkipGRU, bidirectional_gru
from dsn_lite.layers.starting_weights import Dense, uniform_logits
from dsn_lite.papers.simplesleepnet.shared_layers import ChannelMixing, FilterBank, SpectralNetwork, by_frame

_FILTERS = 30
_CYCLES = np.array([10, 30, 60, 90, 120])  # as released; the paper has 30, 60, 90, 120 and 150


class SimpleSleepNet(SpectralNetwork):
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
        reductions: dict[str, Callable[[], keras.layers.Layer]] = {
            "linear": lambda: Dense(_FILTERS, name="filters"),
            "bank": lambda: FilterBank(_FILTERS),
        }
        self.filters = reductions[frequencies]() if frequencies in reductions else None
        self.mixing = ChannelMixing() if recombines else None
        self.frame_gru = bidirectional_gru(units, "frame_gru", short=True)
        self.attention = AttentionPool(attention_context or units, glorot=True, name="attention") if attends else None
        self.position = Dense(len(_CYCLES), "relu", name="position") if knows_position else None
        layer = SkipGRU if skips else bidirectional_gru
        self.sequence = [layer(units, f"sequence_{index}") for index in range(layers)]
        self.dropout = keras.layers.Dropout(0.5, name="dropout")
        self.logits = uniform_logits()

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        spectra = self.spectra(epochs)
        for layer in (self.filters, self.mixing):
            spectra = spectra if layer is None else layer(spectra)
        states = self.dropout(self.frame_gru(self.dropout(by_frame(spectra), training=training)), training=training)
        features = ops.mean(states, axis=1) if self.attention is None else self.attention(states)
        return (
            features
            if self.position is None
            else ops.concatenate([features, self.position(embedded(positions))], axis=1)
        )

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        for layer in self.sequence:
            features = self.dropout(layer(features), training=training)
        return self.logits(features)


def embedded(positions: Tensor) -> Tensor:
    """Section II-C4."""
    return ops.concatenate(
        [positions[:, None] / 1200, ops.cos(positions[:, None] * (np.pi / _CYCLES).astype("float32"))], axis=1
    )
