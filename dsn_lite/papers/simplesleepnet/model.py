"""SimpleSleepNet (section II-C) as the authors released it. Every ablation of Table IV is a setting."""

import numpy as np

from dsn_lite.layers.attention import AttentionPool
from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.network import logits_layer
from dsn_lite.layers.recurrent import SkipGRU, bidirectional_gru
from dsn_lite.papers.simplesleepnet.recipe import SimpleArchitecture
from dsn_lite.papers.simplesleepnet.spectra import FilterBank, SpectralNetwork, by_frame

_FILTERS = 30
_CYCLES = np.array([10, 30, 60, 90, 120])  # as released; the paper has 30, 60, 90, 120 and 150


class SimpleSleepNet(SpectralNetwork):
    def __init__(self, sizes: SimpleArchitecture) -> None:
        super().__init__()
        reductions = {
            "linear": lambda: keras.layers.Dense(_FILTERS, name="filters"),
            "bank": lambda: FilterBank(_FILTERS),
        }
        self.filters = reductions[sizes.frequencies]() if sizes.frequencies in reductions else None
        self.mixing = ChannelMixing() if sizes.recombines else None
        self.frame_gru = bidirectional_gru(sizes.units, "frame_gru", short=True)
        self.attention = AttentionPool(sizes.units, name="attention") if sizes.attends else None
        self.position = keras.layers.Dense(len(_CYCLES), "relu", name="position") if sizes.knows_position else None
        layer = SkipGRU if sizes.skips else bidirectional_gru
        self.sequence = [layer(sizes.units, f"sequence_{index}") for index in range(sizes.layers)]
        self.dropout = keras.layers.Dropout(0.5, name="dropout")
        self.logits = logits_layer()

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


class ChannelMixing(keras.layers.Layer):
    """Dense from C channels to C, on (epochs, channels, ...): section II-C2."""

    def __init__(self) -> None:
        super().__init__(name="mixing")

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.kernel = self.add_weight((input_shape[1], input_shape[1]), name="kernel")
        self.bias = self.add_weight((input_shape[1],), "zeros", name="bias")

    def call(self, values: Tensor) -> Tensor:
        rows = ops.reshape(values, (-1, values.shape[1], int(np.prod(values.shape[2:]))))
        return ops.reshape(ops.matmul(ops.transpose(self.kernel), rows) + self.bias[:, None], (-1, *values.shape[1:]))


def embedded(positions: Tensor) -> Tensor:
    """Section II-C4."""
    return ops.concatenate(
        [positions[:, None] / 1200, ops.cos(positions[:, None] * (np.pi / _CYCLES).astype("float32"))], axis=1
    )
