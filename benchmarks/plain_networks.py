"""Alvarez-Estevez and Rijsman's networks in plain Keras layers: what the benchmarks and tests compare with."""

import numpy as np

from dsn_lite.layers.backend import keras, ops
from dsn_lite.layers.network import Network
from dsn_lite.layers.standardise import StandardisePattern
from dsn_lite.papers.alvarez_estevez.architecture import CnnArchitecture

_ROWS, _SAMPLES = 4, 3000


def blocks_of(network: Network) -> list[keras.layers.Layer]:
    return [network.graph.get_layer(f"conv_block_{number}") for number in (1, 2, 3)]


def plain_twin(network: Network, architecture: CnnArchitecture, *, dropout: bool = True) -> keras.Model:
    """The same function with the same weights, from windows to logits."""
    layers, layer, context = keras.layers, network.graph.get_layer, architecture.context
    samples = _SAMPLES if architecture.lstm else context * _SAMPLES
    windows = keras.Input((context, _ROWS, _SAMPLES))
    patterns = ops.reshape(windows if architecture.lstm else ops.transpose(windows, (0, 2, 1, 3)), (-1, _ROWS, samples))
    signals = ops.reshape(StandardisePattern()(patterns), (-1, samples, 1))
    for block in blocks_of(network):
        convolution = layers.Conv1D(block.filters, block.kernel_size, padding="same", activation="relu")
        normalisation = layers.BatchNormalization(momentum=block.momentum, epsilon=block.epsilon)
        signals = layers.AveragePooling1D(2)(normalisation(convolution(signals)))
        convolution.set_weights(block.get_weights()[:2])
        normalisation.set_weights(block.get_weights()[2:])

    dense, logits = layers.Dense(layer("dense").units), layers.Dense(5)
    features = dense(ops.reshape(signals, (-1, _ROWS * int(np.prod(signals.shape[1:])))))
    kernel, bias = layer("dense").get_weights()
    # Ours flattens filter by filter, and this one sample by sample.
    dense.set_weights(
        [kernel.reshape(block.filters, -1, layer("dense").units).swapaxes(0, 1).reshape(kernel.shape), bias]
    )
    if architecture.lstm:
        lstm = layers.LSTM(layer("lstm").units)
        features = lstm(ops.reshape(features, (-1, context, layer("dense").units)))
        lstm.set_weights(layer("lstm").get_weights())
    else:
        features = layers.Dropout(0.5 if dropout else 0.0)(ops.relu(features))
    twin = keras.Model(windows, logits(features)[:, None])
    logits.set_weights(layer("logits").get_weights())
    return twin
