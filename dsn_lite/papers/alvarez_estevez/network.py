"""Alvarez-Estevez and Rijsman's networks: the CNN of section 2.1.2, and the CNN-LSTM of section 2.1.3.

`CnnArchitecture` has the paper's sizes.
"""

from functools import partial

from dsn_lite.layers.backend import Tensor, keras
from dsn_lite.layers.convolution import ConvBlock
from dsn_lite.layers.dense import features_layer, logits_layer
from dsn_lite.layers.graph import in_turn
from dsn_lite.layers.reshaping import IntoWindows, JoinEpochs, MergeIntoBatch
from dsn_lite.layers.standardise import StandardisePattern


def cnn(windows: Tensor, *, filters: int, kernel_size: int, features: int, dropout: float) -> Tensor:
    """Join the window's epochs into one long pattern, and classify that."""
    convolutions = _pattern_layers(windows.shape[2], filters, kernel_size, features)
    logits = logits_layer()
    activation = [keras.layers.ReLU(name="relu"), keras.layers.Dropout(dropout, name="dropout")]

    pattern = JoinEpochs(name="join_epochs")(windows)
    return in_turn([*convolutions, *activation, features_layer(), logits], pattern)


def cnn_lstm(windows: Tensor, *, filters: int, kernel_size: int, features: int, units: int, dropout: float) -> Tensor:
    """Take each epoch as a pattern, and read their sequence with an LSTM. In the paper it has no dropout."""
    convolutions = _pattern_layers(windows.shape[2], filters, kernel_size, features)
    logits = logits_layer()
    lstm = keras.layers.LSTM(units, unroll=True, name="lstm")

    patterns = MergeIntoBatch(name="each_epoch")(windows)
    sequence = IntoWindows(name="each_window")([in_turn(convolutions, patterns), windows])
    state = lstm(sequence)
    if dropout:
        state = keras.layers.Dropout(dropout, name="dropout")(state)
    return logits(features_layer()(state))


def _pattern_layers(channels: int, filters: int, kernel_size: int, features: int) -> list[keras.layers.Layer]:
    """Make the layers from a pattern to its features. All channels share the kernels; the dense layer combines them."""
    # The paper gives neither the momentum nor the epsilon of its batch normalisation.
    block = partial(ConvBlock, kernel_size=kernel_size, momentum=0.9, epsilon=1e-5)
    return [
        StandardisePattern(name="standardise"),
        keras.layers.Reshape((1, channels, -1), name="each_channel"),
        block(filters=filters, name="conv_block_1"),
        block(filters=2 * filters, name="conv_block_2"),
        block(filters=4 * filters, name="conv_block_3"),
        keras.layers.Flatten(name="flatten"),
        keras.layers.Dense(features, name="dense"),
    ]
