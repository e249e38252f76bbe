"""A class that is named like one of Keras's behaves like it, and a faster layer equals the plain ones."""

import numpy as np
import pytest

from dsn_lite.layers.backend import keras, ops
from dsn_lite.layers.convolution import Conv1D, ConvBlock, Convolution
from dsn_lite.layers.dense import Linear
from dsn_lite.layers.spectrogram import LogSpectrogram


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)


@pytest.mark.parametrize(
    "options",
    [
        {"kernel_size": 50, "strides": 6, "padding": "same"},
        {"kernel_size": 400, "strides": 50, "padding": "same"},
        {"kernel_size": 65, "padding": "same"},
        {"kernel_size": 200},
        {"kernel_size": 30},
        {"kernel_size": 20, "strides": 3},
        {"kernel_size": 20, "dilation_rate": 3, "padding": "same"},
        {"kernel_size": 20, "padding": "causal"},
        {"kernel_size": 20, "groups": 2},
    ],
    ids=str,
)
def test_our_convolution_equals_keras(options):
    signals = noise(2, 1001, 4)
    ours, plain = (
        kind(4, activation="relu", bias_initializer="ones", **options) for kind in (Conv1D, keras.layers.Conv1D)
    )
    expected = ops.convert_to_numpy(plain(signals))
    ours.build(signals.shape)
    ours.set_weights(plain.get_weights())
    np.testing.assert_allclose(ops.convert_to_numpy(ours(signals)), expected, atol=1e-4)


@pytest.mark.parametrize(
    "make", [lambda **options: Linear(3, **options), lambda **options: Convolution(3, 2, **options)]
)
def test_pytorchs_initial_weights_give_way_to_an_initializer(make):
    layer = make(kernel_initializer="ones", bias_initializer="zeros")
    layer.build((None, 5, 4))
    assert [np.unique(array).tolist() for array in layer.get_weights()] == [[1], [0]]


@pytest.mark.parametrize("kernel_size", [100, 33, 200])
def test_a_block_of_any_kernel_equals_four_plain_layers(kernel_size):
    patterns, layers = noise(2, 3, 4, 300), keras.layers
    block = ConvBlock(filters=5, kernel_size=kernel_size, momentum=0.9, epsilon=1e-5)
    found = ops.convert_to_numpy(block(patterns, training=True))
    convolution = layers.Conv2D(5, (1, kernel_size), padding="same", activation="relu")
    plain = keras.Sequential(
        [
            keras.Input((4, 300, 3)),
            convolution,
            layers.BatchNormalization(epsilon=1e-5),
            layers.AveragePooling2D((1, 2)),
        ]
    )
    convolution.set_weights([block.kernel.numpy()[None], block.bias.numpy()])
    expected = ops.convert_to_numpy(plain(patterns.transpose(0, 2, 3, 1), training=True))
    np.testing.assert_allclose(found, expected.transpose(0, 3, 1, 2), atol=1e-4)


def test_a_spectrogram_is_the_same_in_training_and_in_the_form_that_exports():
    layer, signals = LogSpectrogram(length=256, hop=100), noise(2, 3000)
    trained, exported = (ops.convert_to_numpy(layer(signals, training=training)) for training in (True, False))
    np.testing.assert_allclose(trained, exported, atol=1e-5)
