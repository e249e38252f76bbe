"""The five baselines of section III-A, with the sizes at which SimpleSleepNet's authors ran them."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from dsn_lite.layers.attention import AttentionPool
from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.convolution import Conv1D
from dsn_lite.layers.network import Network
from dsn_lite.layers.recurrent import bidirectional_gru, bidirectional_lstm
from dsn_lite.layers.standardise import Standardise
from dsn_lite.layers.starting_weights import Dense, uniform, uniform_kernel, uniform_logits
from dsn_lite.layers.two_branches import Branch, BranchSizes
from dsn_lite.papers.simplesleepnet.shared_layers import ChannelMixing, FilterBank, SpectralNetwork, by_frame, scaled

DECAY = 1e-3 / 2  # The L2 in the authors' settings, which their program never applies; runs of version 0.1 do.

_POOLS = [(20, 10), (10, 2)]


class RawNetwork(Network):
    def __init__(self, context: int) -> None:
        super().__init__()
        self.standardise = Standardise(context, pooled=(2,))
        self.logits = uniform_logits()

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        return self.standardise(scaled(epochs))

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        self.standardise.adapt(nights, scaled)


class Convolution(Conv1D):
    """Starts as PyTorch's `Conv1d`."""

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.kernel_initializer = uniform_kernel()
        self.bias_initializer = uniform(self.kernel_size[0] * input_shape[-1])
        super().build(input_shape)


def joined(windows: Tensor) -> Tensor:
    _, context, channels, samples = windows.shape
    return ops.reshape(ops.transpose(windows, (0, 2, 1, 3)), (-1, channels, context * samples))


def convolved(rows: Tensor, convolutions: list[keras.layers.Layer], pools: list[tuple[int, int]]) -> Tensor:
    """(rows, samples, channels) to flat features."""
    for convolution, pool in zip(convolutions, pools, strict=True):
        rows = ops.max_pool(convolution(rows), *pool)
    return ops.reshape(rows, (-1, rows.shape[1] * rows.shape[2]))


def per_channel(signals: Tensor, convolutions: list[keras.layers.Layer], pools: list[tuple[int, int]]) -> Tensor:
    _, channels, samples = signals.shape
    features = convolved(ops.reshape(signals, (-1, samples, 1)), convolutions, pools)
    return ops.reshape(features, (-1, channels * features.shape[1]))


class DeepSleepNet(RawNetwork):
    encoder_has_dropout = normalises_after_dropout = True

    def __init__(self, context: int) -> None:
        super().__init__(context)
        sizes = {"fine": BranchSizes((50, 6), (8, 7), 8, (4, 4)), "coarse": BranchSizes((200, 50), (4, 3), 6, (2, 1))}
        self.branches = [Branch(size, 32, name, momentum=0.9, kernels=uniform_kernel) for name, size in sizes.items()]
        self.sequence = [bidirectional_lstm(512, f"sequence_{index}") for index in range(2)]
        self.shortcut = Dense(1024, name="shortcut")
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
    def __init__(self, context: int, authors_layers: bool) -> None:
        super().__init__(context)
        self.authors_layers, decay = authors_layers, 0.0 if authors_layers else DECAY
        self.filters = FilterBank(32)
        self.norm = keras.layers.BatchNormalization(momentum=0.9, epsilon=1e-5, name="norm")
        self.frame_gru = bidirectional_gru(64, "frame_gru", short=True, decay=decay)
        self.attention = AttentionPool(64, glorot=True, name="attention")
        self.sequence = bidirectional_gru(64, "sequence", decay=decay)
        self.dropout = keras.layers.Dropout(0.25, name="dropout")
        self.logits = uniform_logits(kernel_regularizer=keras.regularizers.L2(decay) if decay else None)

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        bands = self.filters(self.spectra(epochs))
        if self.authors_layers:  # The channels share each band's statistics.
            frames = self.dropout(by_frame(self.norm(bands, training=training)), training=training)
        else:
            frames = self.norm(by_frame(bands), training=training)
        return self.attention(self.dropout(self.frame_gru(frames), training=training))

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        return self.logits(self.dropout(self.sequence(features), training=training))


class MixedNetwork(Network):
    encoder_has_dropout = True

    def __init__(self, context: int, authors_layers: bool) -> None:
        super().__init__()
        self.drops_inputs = authors_layers
        self.standardise = Standardise(context)
        self.dense = [Dense(300, "relu", name=f"dense_{index}") for index in range(2)]
        self.dense_dropout = keras.layers.Dropout(0.3, name="dense_dropout")
        self.sequence = bidirectional_lstm(200, "sequence")
        self.dropout = keras.layers.Dropout(0.5, name="dropout")
        self.logits = uniform_logits()

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        # The zeros beyond a night's ends are far out in some features; unclipped they would saturate the LSTM.
        features = ops.clip(ops.reshape(self.standardise(epochs), (-1, epochs.shape[1] * epochs.shape[2])), -10, 10)
        drop = partial(self.dense_dropout, training=training)
        for layer in self.dense:
            features = layer(drop(features)) if self.drops_inputs else drop(layer(features))
        return features

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        return self.logits(self.dropout(self.sequence(features), training=training))

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        self.standardise.adapt(nights)


class Chambon(RawNetwork):
    def __init__(self, context: int) -> None:
        super().__init__(context)
        self.mixing = ChannelMixing()
        self.convolutions = [
            Convolution(8, 65, padding="same", activation="relu", name=f"convolution_{index}") for index in range(2)
        ]
        self.dropout = keras.layers.Dropout(0.5, name="dropout")

    def stem(self, windows: Tensor, training: bool = False) -> Tensor:
        return per_channel(self.mixing(joined(windows)), self.convolutions, [(16, 16)] * 2)

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        return self.logits(self.dropout(features, training=training))[:, None]


class Tsinalis(RawNetwork):
    """The authors' first convolution mixes the channels. Otherwise they meet only in the first dense layer."""

    def __init__(self, context: int, authors_layers: bool) -> None:
        super().__init__(context)
        self.mixes_channels = authors_layers
        options = {"activation": "relu", "kernel_regularizer": None if authors_layers else keras.regularizers.L2(DECAY)}
        self.convolutions = [
            Convolution(20, 200, name="convolution_0", **options),
            Convolution(400, 30, name="convolution_1", **options),
        ]
        self.dense = [Dense(50, name=f"dense_{index}", **options) for index in range(2)]

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        signals = joined(features)
        if self.mixes_channels:
            features = convolved(ops.transpose(signals, (0, 2, 1)), self.convolutions, _POOLS)
        else:
            features = per_channel(signals, self.convolutions, _POOLS)
        return self.logits(self.dense[1](self.dense[0](features)))[:, None]
