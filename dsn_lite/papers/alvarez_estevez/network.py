"""The CNN and the CNN-LSTM: sections 2.1.2 and 2.1.3."""

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops, tf
from dsn_lite.layers.long_convolution import long_convolution
from dsn_lite.layers.network import Network, logits_layer

TAPS = 100
FILTERS = (8, 16, 32)
FEATURES = 50
MOMENTUM, EPSILON = 0.9, 1e-5  # of batch normalisation; the paper gives neither
_HOP = 150
# Averages neighbours in runs of 50 samples. As a product it is much faster than a pooling with one channel.
_PAIR_MEANS = np.repeat(np.eye(25, dtype=np.float32) / 2, 2, axis=0)


class Block(keras.layers.Layer):
    """Convolution, ReLU, batch normalisation and average pooling, on (channels, rows, samples).

    It pools before it normalises, with the statistics of the unpooled values. That is the same
    function, since normalising is affine, and halves the work.
    """

    def __init__(self, filters: int, name: str) -> None:
        super().__init__(name=name)
        self.filters, self.momentum = filters, MOMENTUM

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.kernel = self.add_weight((TAPS, input_shape[0], self.filters), name="kernel")
        self.bias = self.add_weight((self.filters,), "zeros", name="bias")
        self.gamma = self.add_weight((self.filters,), "ones", name="gamma", autocast=False)
        self.beta = self.add_weight((self.filters,), "zeros", name="beta", autocast=False)
        statistic = {"trainable": False, "autocast": False, "aggregation": "mean"}
        self.moving_mean = self.add_weight((self.filters,), "zeros", name="moving_mean", **statistic)
        self.moving_variance = self.add_weight((self.filters,), "ones", name="moving_variance", **statistic)

    def call(self, signals: Tensor, training: bool = False) -> Tensor:
        convolved = ops.reshape(self._convolve(signals), (self.filters, -1))
        active = ops.cast(ops.relu(convolved + self.bias[:, None]), "float32")
        pooled = ops.reshape(ops.matmul(ops.reshape(active, (-1, len(_PAIR_MEANS))), _PAIR_MEANS), (self.filters, -1))
        mean, variance = self.moving_mean, self.moving_variance
        if training and self.trainable:
            mean = ops.mean(pooled, axis=1)
            variance = ops.relu(ops.mean(active * active, axis=1) - mean * mean)
            self.moving_mean.assign(self.momentum * self.moving_mean + (1 - self.momentum) * mean)
            self.moving_variance.assign(self.momentum * self.moving_variance + (1 - self.momentum) * variance)
        scale = self.gamma * ops.rsqrt(variance + EPSILON)
        normalised = pooled * scale[:, None] + (self.beta - mean * scale)[:, None]
        return ops.cast(ops.reshape(normalised, (self.filters, -1, signals.shape[-1] // 2)), self.compute_dtype)

    def _convolve(self, signals: Tensor) -> Tensor:
        """A DFT in half precision would lose the weak frequencies, and cuDNN is fast without it."""
        kernel = ops.convert_to_tensor(self.kernel)
        if self.compute_dtype == "float32":
            return long_convolution(signals, kernel, _HOP)
        padded = tf.pad(ops.transpose(signals, (1, 2, 0)), [(0, 0), ((TAPS - 1) // 2, TAPS // 2), (0, 0)])
        return ops.transpose(ops.conv(padded, kernel), (2, 0, 1))


class _Patterns(Network):
    trains_faster_with_xla = True

    def __init__(self) -> None:
        super().__init__()
        self.blocks = [Block(filters, f"block_{index}") for index, filters in enumerate(FILTERS)]
        self.features = keras.layers.Dense(FEATURES, name="features")
        self.logits = logits_layer()

    def pattern_features(self, patterns: Tensor, training: bool) -> Tensor:
        """The rows share the kernels, and meet only in the dense layer."""
        _, rows, samples = patterns.shape
        signals = ops.reshape(standardise(patterns), (1, -1, samples))
        for block in self.blocks:
            signals = block(signals, training=training)
        filters, _, length = signals.shape
        by_pattern = ops.transpose(ops.reshape(signals, (filters, -1, rows * length)), (1, 0, 2))
        return self.features(ops.reshape(by_pattern, (-1, filters * rows * length)))


class Cnn(_Patterns):
    def __init__(self) -> None:
        super().__init__()
        self.dropout = keras.layers.Dropout(0.5, name="dropout")

    def stem(self, windows: Tensor, training: bool = False) -> Tensor:
        _, context, rows, samples = windows.shape
        joined = ops.reshape(ops.transpose(windows, (0, 2, 1, 3)), (-1, rows, context * samples))
        return ops.relu(self.pattern_features(joined, training))

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        return self.logits(self.dropout(features, training=training))[:, None]


class CnnLstm(_Patterns):
    """It has no dropout, as in the paper, so its Monte Carlo samples are all alike."""

    def __init__(self) -> None:
        super().__init__()
        self.lstm = keras.layers.LSTM(100, unroll=True, name="lstm")

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        return self.pattern_features(epochs, training)

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        return self.logits(self.lstm(features))[:, None]


def standardise(patterns: Tensor) -> Tensor:
    """One mean and one deviation for the whole pattern, so the rows keep their relative amplitudes."""
    centred = patterns - ops.mean(patterns, axis=(1, 2), keepdims=True)
    return centred * ops.rsqrt(ops.mean(centred * centred, axis=(1, 2), keepdims=True) + 1e-20)
