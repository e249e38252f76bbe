"""Alvarez-Estevez and Rijsman's networks: the CNN of section 2.1.2, and the CNN-LSTM of section 2.1.3."""

from collections.abc import Mapping
from typing import ClassVar

from dsn_lite.layers.backend import Tensor, keras
from dsn_lite.layers.convolution import ConvReluNormPool
from dsn_lite.layers.network import Network, in_turn, logits_layer
from dsn_lite.layers.reshaping import EachChannel, FlattenChannels, JoinEpochs
from dsn_lite.layers.standardise import StandardisePattern


class _PatternNetwork(Network):
    """Turns a pattern of four channels into 50 values. The channels share the kernels, and meet in the dense layer."""

    trains_faster_with_xla = True
    stored_names: ClassVar[Mapping[str, str]] = {
        "conv_block_1": "block_0",
        "conv_block_2": "block_1",
        "conv_block_3": "block_2",
        "dense": "features",
    }

    def __init__(self) -> None:
        super().__init__()
        self.standardise = StandardisePattern()
        self.each_channel = EachChannel(name="each_channel")
        # The paper gives neither the momentum nor the epsilon of its batch normalisation.
        self.blocks = [
            ConvReluNormPool(filters=filters, kernel_size=100, momentum=0.9, epsilon=1e-5, name=f"conv_block_{number}")
            for number, filters in enumerate((8, 16, 32), 1)
        ]
        self.flatten = FlattenChannels(name="flatten")
        self.dense = keras.layers.Dense(units=50, name="dense")
        self.logits = logits_layer()

    def convolve(self, patterns: Tensor, training: bool | None) -> Tensor:
        rows = in_turn(self.blocks, self.each_channel(self.standardise(patterns), filters_first=True), training)
        return self.dense(self.flatten(rows, channels=patterns.shape[1], filters_first=True))


class Cnn(_PatternNetwork):
    """Joins the window's epochs into one long pattern."""

    def __init__(self) -> None:
        super().__init__()
        self.join_epochs = JoinEpochs(name="join_epochs")
        self.relu = keras.layers.ReLU(name="relu")
        self.dropout = keras.layers.Dropout(0.5, name="dropout")

    def stem(self, windows: Tensor, training: bool | None = False) -> Tensor:
        return self.relu(self.convolve(self.join_epochs(windows), training))

    def head(self, features: Tensor, training: bool | None = False) -> Tensor:
        return self.logits(self.features(self.dropout(features, training=training)))


class CnnLstm(_PatternNetwork):
    """Takes each epoch as a pattern, and reads their sequence with an LSTM. As in the paper, it has no dropout."""

    def __init__(self) -> None:
        super().__init__()
        self.lstm = keras.layers.LSTM(units=100, unroll=True, name="lstm")

    def encode(self, epochs: Tensor, positions: Tensor, training: bool | None = False) -> Tensor:
        return self.convolve(epochs, training)

    def head(self, features: Tensor, training: bool | None = False) -> Tensor:
        return self.logits(self.features(self.lstm(features)))
