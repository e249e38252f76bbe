"""The five baselines of section III-A, with the sizes at which the authors ran them."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from dsn_lite.layers.attention import AttentionPool
from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.convolution import Conv1D
from dsn_lite.layers.network import Network, logits_layer
from dsn_lite.layers.recurrent import bidirectional_gru
from dsn_lite.layers.standardise import Standardise
from dsn_lite.layers.two_branches import Branch, BranchSizes
from dsn_lite.papers.simplesleepnet.model import ChannelMixing
from dsn_lite.papers.simplesleepnet.spectra import FilterBank, SpectralNetwork, by_frame, scaled

_DECAY = 1e-3 / 2  # PyTorch's weight decay of 1e-3, as Keras's L2


class _RawNetwork(Network):
    def __init__(self, **of_logits: object) -> None:
        super().__init__()
        self.standardise = Standardise(pooled=(2,))
        self.logits = logits_layer(**of_logits)

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        return self.standardise(scaled(epochs))

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        self.standardise.adapt(nights, scaled)


class Chambon(_RawNetwork):
    def __init__(self) -> None:
        super().__init__()
        self.mixing = ChannelMixing()
        self.convolutions = [
            Conv1D(8, 65, padding="same", activation="relu", name=f"convolution_{index}") for index in range(2)
        ]
        self.dropout = keras.layers.Dropout(0.5, name="dropout")

    def stem(self, windows: Tensor, training: bool = False) -> Tensor:
        return _per_channel(self.mixing(_joined(windows)), self.convolutions, [(16, 16)] * 2)

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        return self.logits(self.dropout(features, training=training))[:, None]


class Tsinalis(_RawNetwork):
    """The channels share the convolutions and meet in the first dense layer, which gives Table II's size."""

    def __init__(self) -> None:
        super().__init__()
        options = {"activation": "relu", "kernel_regularizer": keras.regularizers.L2(_DECAY)}
        self.convolutions = [
            Conv1D(20, 200, name="convolution_0", **options),
            Conv1D(400, 30, name="convolution_1", **options),
        ]
        self.dense = [keras.layers.Dense(50, name=f"dense_{index}", **options) for index in range(2)]

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        features = _per_channel(_joined(features), self.convolutions, [(20, 10), (10, 2)])
        return self.logits(self.dense[1](self.dense[0](features)))[:, None]


class DeepSleepNet(_RawNetwork):
    encoder_has_dropout = normalises_after_dropout = True

    def __init__(self) -> None:
        super().__init__(kernel_initializer=_as_in_pytorch())
        sizes = {"fine": BranchSizes((50, 6), (8, 7), 8, (4, 4)), "coarse": BranchSizes((200, 50), (4, 3), 6, (2, 1))}
        self.branches = [Branch(size, 32, 0.9, 0, name) for name, size in sizes.items()]
        self.sequence = [_bidirectional_lstm(512, f"sequence_{index}") for index in range(2)]
        self.shortcut = keras.layers.Dense(1024, kernel_initializer=_as_in_pytorch(), name="shortcut")
        self.dropout = keras.layers.Dropout(0.5, name="dropout")

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        signals = ops.transpose(super().encode(epochs, positions), (0, 2, 1))
        return ops.concatenate(
            [branch(branch(signals, training=training, early=True), training=training) for branch in self.branches],
            axis=1,
        )

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        drop = partial(self.dropout, training=training)
        states = features = drop(drop(features))  # twice, as released
        for layer in self.sequence:
            states = drop(layer(states))
        return self.logits(drop(states + self.shortcut(features)))


class SeqSleepNet(SpectralNetwork):
    def __init__(self) -> None:
        super().__init__()
        self.filters = FilterBank(32)
        self.norm = keras.layers.BatchNormalization(momentum=0.9, epsilon=1e-5, name="norm")
        self.frame_gru = bidirectional_gru(64, "frame_gru", short=True, decay=_DECAY)
        self.attention = AttentionPool(64, name="attention")
        self.sequence = bidirectional_gru(64, "sequence", decay=_DECAY)
        self.dropout = keras.layers.Dropout(0.25, name="dropout")
        self.logits = logits_layer(kernel_regularizer=keras.regularizers.L2(_DECAY))

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        frames = self.norm(by_frame(self.filters(self.spectra(epochs))), training=training)
        return self.attention(self.dropout(self.frame_gru(frames), training=training))

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        return self.logits(self.dropout(self.sequence(features), training=training))


class MixedNetwork(Network):
    encoder_has_dropout = True

    def __init__(self) -> None:
        super().__init__()
        self.standardise = Standardise()
        self.dense = [keras.layers.Dense(300, "relu", name=f"dense_{index}") for index in range(2)]
        self.dense_dropout = keras.layers.Dropout(0.3, name="dense_dropout")
        self.sequence = _bidirectional_lstm(200, "sequence")
        self.dropout = keras.layers.Dropout(0.5, name="dropout")
        self.logits = logits_layer()

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        # The zeros beyond a night's ends are far out in some features; unclipped they would saturate the LSTM.
        features = ops.clip(ops.reshape(self.standardise(epochs), (-1, epochs.shape[1] * epochs.shape[2])), -10, 10)
        for layer in self.dense:
            features = self.dense_dropout(layer(features), training=training)
        return features

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        return self.logits(self.dropout(self.sequence(features), training=training))

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        self.standardise.adapt(nights)


def _as_in_pytorch() -> keras.initializers.Initializer:
    """Under half of Keras's size, which matters where thousands of features reach the logits through no activation."""
    return keras.initializers.VarianceScaling(1 / 3, "fan_in", "uniform")


def _bidirectional_lstm(units: int, name: str) -> keras.layers.Layer:
    return keras.layers.Bidirectional(keras.layers.LSTM(units, return_sequences=True), name=name)


def _joined(windows: Tensor) -> Tensor:
    _, context, channels, samples = windows.shape
    return ops.reshape(ops.transpose(windows, (0, 2, 1, 3)), (-1, channels, context * samples))


def _per_channel(signals: Tensor, convolutions: list[keras.layers.Layer], pools: list[tuple[int, int]]) -> Tensor:
    _, channels, samples = signals.shape
    rows = ops.reshape(signals, (-1, samples, 1))
    for convolution, pool in zip(convolutions, pools, strict=True):
        rows = ops.max_pool(convolution(rows), *pool)
    return ops.reshape(rows, (-1, channels * rows.shape[1] * rows.shape[2]))
