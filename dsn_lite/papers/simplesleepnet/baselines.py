"""The five baselines of section III-A, with the sizes at which SimpleSleepNet's authors ran them.

Without `authors_layers`, a network is the one that version 0.1 trained and stored.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from dsn_lite.layers import two_branches
from dsn_lite.layers.attention import AttentionPool
from dsn_lite.layers.backend import Tensor, keras, registered
from dsn_lite.layers.convolution import Conv1D
from dsn_lite.layers.network import Network, dropout_layers, in_turn
from dsn_lite.layers.recurrent import bidirectional_gru, bidirectional_lstm
from dsn_lite.layers.reshaping import EachChannel, Flatten, FlattenChannels, JoinEpochs, SwapAxes
from dsn_lite.layers.standardise import Clip, Standardise
from dsn_lite.layers.starting_weights import Dense, uniform, uniform_kernel, uniform_logits
from dsn_lite.layers.two_branches import Branch, Pool
from dsn_lite.papers.simplesleepnet.shared_layers import ChannelMixing, FilterBank, SpectralNetwork

_DECAY = 1e-3 / 2  # The L2 in the authors' settings, which their program never applies; runs of version 0.1 do.


@registered
class Convolution(Conv1D):
    """Starts as PyTorch's `Conv1d`."""

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.kernel_initializer = uniform_kernel()
        self.bias_initializer = uniform(self.kernel_size[0] * input_shape[-1])
        super().build(input_shape)


class _RawNetwork(Network):
    """Takes the standardised signal itself."""

    def __init__(self, context: int) -> None:
        super().__init__()
        self.clip = Clip(limit=500, scale=500)
        self.standardise = Standardise(context, pooled=(2,))
        self.logits = uniform_logits()
        self.join_epochs, self.channels_last = JoinEpochs(name="join_epochs"), SwapAxes(name="channels_last")
        self.each_channel, self.flatten = EachChannel(name="each_channel"), FlattenChannels(name="flatten")

    def encode(self, epochs: Tensor, positions: Tensor, training: bool | None = False) -> Tensor:
        return self.standardise(self.clip(epochs))

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        self.standardise.adapt(nights, self.clip)


class DeepSleepNet(_RawNetwork):
    """Supratak et al. 2017."""

    encoder_has_dropout = normalises_after_dropout = True

    def __init__(self, context: int) -> None:
        super().__init__(context)
        branch, sizes = partial(Branch, dropout=0.5, momentum=0.9, kernels=uniform_kernel), two_branches.Convolution
        self.branches = [
            branch(
                "fine",
                first=sizes(filters=32, kernel=50, stride=6),
                first_pool=Pool(size=8, stride=7),
                later=sizes(filters=64, kernel=8),
                last_pool=Pool(size=4, stride=4),
            ),
            branch(
                "coarse",
                first=sizes(filters=32, kernel=200, stride=50),
                first_pool=Pool(size=4, stride=3),
                later=sizes(filters=64, kernel=6),
                last_pool=Pool(size=2, stride=1),
            ),
        ]
        self.concatenate = keras.layers.Concatenate(name="concatenate")
        self.sequence = [bidirectional_lstm(units=512, name=f"sequence_{index}") for index in range(2)]
        self.shortcut = Dense(units=1024, name="shortcut")
        self.add = keras.layers.Add(name="add")
        self.drop = dropout_layers(0.5, "dropout", *(f"dropout_{number}" for number in range(2, 6)))

    def encode(self, epochs: Tensor, positions: Tensor, training: bool | None = False) -> Tensor:
        signals = self.channels_last(super().encode(epochs, positions))
        return self.concatenate(
            [branch.from_dropout(branch.until_dropout(signals, training), training) for branch in self.branches]
        )

    def head(self, features: Tensor, training: bool | None = False) -> Tensor:
        states = features = in_turn(self.drop[:2], features, training)  # twice, as released
        for lstm, dropout in zip(self.sequence, self.drop[2:4], strict=True):
            states = dropout(lstm(states), training=training)
        return self.logits(self.features(self.drop[4](self.add([states, self.shortcut(features)]), training=training)))


class SeqSleepNet(SpectralNetwork):
    """Phan et al. 2019."""

    def __init__(self, context: int, authors_layers: bool) -> None:
        super().__init__(context)
        self.authors_layers, decay = authors_layers, 0.0 if authors_layers else _DECAY
        self.filters = FilterBank(filters=32)
        self.norm = keras.layers.BatchNormalization(momentum=0.9, epsilon=1e-5, name="norm")
        self.frame_gru = bidirectional_gru(units=64, name="frame_gru", short=True, decay=decay)
        self.attention = AttentionPool(context=64, glorot=True, name="attention")
        self.sequence = bidirectional_gru(units=64, name="sequence", decay=decay)
        self.drop = dropout_layers(0.25, "dropout", "frame_dropout", "sequence_dropout")
        self.logits = uniform_logits(kernel_regularizer=keras.regularizers.L2(decay) if decay else None)

    def encode(self, epochs: Tensor, positions: Tensor, training: bool | None = False) -> Tensor:
        # In the authors' network, the channels share each band's statistics.
        steps = [self.norm, self.by_frame, self.drop[0]] if self.authors_layers else [self.by_frame, self.norm]
        frames = in_turn(steps, self.filters(self.spectra(epochs)), training)
        return self.attention(self.drop[1](self.frame_gru(frames), training=training))

    def head(self, features: Tensor, training: bool | None = False) -> Tensor:
        return self.logits(self.features(self.drop[2](self.sequence(features), training=training)))


class MixedNetwork(Network):
    """The Mixed Neural Network of Dong et al. 2018."""

    encoder_has_dropout = True

    def __init__(self, context: int, authors_layers: bool) -> None:
        super().__init__()
        self.drops_inputs = authors_layers
        self.standardise = Standardise(context)
        self.flatten = Flatten(name="flatten")
        # The zeros beyond a night's ends are far out in some features; unclipped they would saturate the LSTM.
        self.clip = Clip(limit=10)
        self.dense = [Dense(units=300, activation="relu", name=f"dense_{index}") for index in range(2)]
        self.dense_dropouts = dropout_layers(0.3, "dense_dropout", "dense_dropout_1")
        self.sequence = bidirectional_lstm(units=200, name="sequence")
        self.dropout = keras.layers.Dropout(0.5, name="dropout")
        self.logits = uniform_logits()

    def encode(self, epochs: Tensor, positions: Tensor, training: bool | None = False) -> Tensor:
        features = self.clip(self.flatten(self.standardise(epochs)))
        for dense, dropout in zip(self.dense, self.dense_dropouts, strict=True):
            features = in_turn([dropout, dense] if self.drops_inputs else [dense, dropout], features, training)
        return features

    def head(self, features: Tensor, training: bool | None = False) -> Tensor:
        return self.logits(self.features(self.dropout(self.sequence(features), training=training)))

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        self.standardise.adapt(nights)


class Chambon(_RawNetwork):
    """Chambon et al. 2018."""

    def __init__(self, context: int) -> None:
        super().__init__(context)
        self.mixing = ChannelMixing()
        self.convolutions = [
            Convolution(filters=8, kernel_size=65, padding="same", activation="relu", name="convolution_0"),
            keras.layers.MaxPooling1D(pool_size=16, strides=16, name="pool_0"),
            Convolution(filters=8, kernel_size=65, padding="same", activation="relu", name="convolution_1"),
            keras.layers.MaxPooling1D(pool_size=16, strides=16, name="pool_1"),
        ]
        self.dropout = keras.layers.Dropout(0.5, name="dropout")

    def stem(self, windows: Tensor, training: bool | None = False) -> Tensor:
        rows = self.each_channel(self.mixing(self.join_epochs(windows)))
        return self.flatten(in_turn(self.convolutions, rows, training), channels=windows.shape[2])

    def head(self, features: Tensor, training: bool | None = False) -> Tensor:
        return self.logits(self.features(self.dropout(features, training=training)))


class Tsinalis(_RawNetwork):
    """Tsinalis et al. 2016. The authors' first convolution mixes the channels; otherwise they meet in a dense layer."""

    def __init__(self, context: int, authors_layers: bool) -> None:
        super().__init__(context)
        self.mixes_channels = authors_layers
        penalty = None if authors_layers else keras.regularizers.L2(_DECAY)
        options = {"activation": "relu", "kernel_regularizer": penalty}
        self.convolutions = [
            Convolution(filters=20, kernel_size=200, name="convolution_0", **options),
            keras.layers.MaxPooling1D(pool_size=20, strides=10, name="pool_0"),
            Convolution(filters=400, kernel_size=30, name="convolution_1", **options),
            keras.layers.MaxPooling1D(pool_size=10, strides=2, name="pool_1"),
        ]
        self.dense = [Dense(units=50, name=f"dense_{index}", **options) for index in range(2)]

    def head(self, windows: Tensor, training: bool | None = False) -> Tensor:
        arrange, channels = (self.channels_last, 1) if self.mixes_channels else (self.each_channel, windows.shape[2])
        convolved = in_turn(self.convolutions, arrange(self.join_epochs(windows)), training)
        return self.logits(self.features(in_turn(self.dense, self.flatten(convolved, channels=channels), training)))
