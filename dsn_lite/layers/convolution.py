"""Convolutions for the long kernels of raw-EEG networks, whose gradient would take oneDNN minutes.

Tests check that each gives the same results as the plain Keras layers.
"""

from functools import cache
from typing import Any

import numpy as np

from dsn_lite.layers.backend import Tensor, backend, keras, ops, registered
from dsn_lite.layers.initializers import PyTorchDefaults
from dsn_lite.layers.reshaping import Shape

_LONG = 16  # taps
_HOP = 150
# Averages neighbours in runs of 50 samples. As a product it is much faster than a pooling with one channel.
_PAIR_MEANS = np.repeat(np.eye(25, dtype=np.float32) / 2, 2, axis=0)


@registered
class Conv1D(keras.layers.Conv1D):
    """Keras's layer, with a faster way to compute a long, ordinary convolution on a CPU."""

    def call(self, inputs: Tensor) -> Tensor:
        is_ordinary = (self.dilation_rate, self.groups, self.data_format) == ((1,), 1, "channels_last")
        is_fixed = isinstance(inputs.shape[1], int) and self.padding != "causal"
        if not (is_ordinary and is_fixed and self.kernel_size[0] > _LONG) or backend.gpus():
            return super().call(inputs)
        (taps,), (stride,) = self.kernel_size, self.strides
        samples, same = inputs.shape[1], self.padding == "same"
        count = -(-samples // stride) if same else (samples - taps) // stride + 1
        before = max(0, (count - 1) * stride + taps - samples) // 2 if same else 0
        method = _folded if stride > 1 else _through_dft
        outputs = method(inputs, ops.convert_to_tensor(self.kernel), stride, before, count)
        return self.activation(outputs + self.bias if self.use_bias else outputs)


@registered
class Convolution(PyTorchDefaults, Conv1D):
    """A convolution with the initial weights of PyTorch's `Conv1d`."""


@registered
class ConvBlock(keras.layers.Layer):
    """A "same" convolution along time, a ReLU, batch normalisation and an average pool of 2, fused for speed.

    It takes and gives (batch, filters, channels, samples), and the channels share its kernels. The number of samples
    must be a multiple of 150. It pools before it normalises, with the statistics of the unpooled values. That is the
    same function, since normalising is affine, and halves the work.
    """

    def __init__(self, *, filters: int, kernel_size: int, momentum: float, epsilon: float, **options: Any) -> None:
        super().__init__(**options)
        self.filters, self.kernel_size, self.momentum, self.epsilon = filters, kernel_size, momentum, epsilon

    def build(self, input_shape: Shape) -> None:
        self.kernel = self.add_weight((self.kernel_size, input_shape[1], self.filters), name="kernel")
        self.bias = self.add_weight((self.filters,), "zeros", name="bias")
        self.gamma = self.add_weight((self.filters,), "ones", name="gamma", autocast=False)
        self.beta = self.add_weight((self.filters,), "zeros", name="beta", autocast=False)
        statistic = {"trainable": False, "autocast": False, "aggregation": "mean"}
        self.moving_mean = self.add_weight((self.filters,), "zeros", name="moving_mean", **statistic)
        self.moving_variance = self.add_weight((self.filters,), "ones", name="moving_variance", **statistic)

    def call(self, patterns: Tensor, training: bool = False) -> Tensor:
        # With the filters first, no matrix product needs a transpose. Those between two blocks cancel out.
        _, filters, channels, samples = patterns.shape
        signals = ops.reshape(ops.transpose(patterns, (1, 0, 2, 3)), (filters, -1, samples))
        pooled = ops.reshape(self.by_filter(signals, training), (self.filters, -1, channels, samples // 2))
        return ops.transpose(pooled, (1, 0, 2, 3))

    def by_filter(self, signals: Tensor, training: bool) -> Tensor:
        """Compute the block on (filters, rows, samples), with the batch and the channels among the rows."""
        convolved = ops.reshape(self._convolve(signals), (self.filters, -1))
        active = ops.cast(ops.relu(convolved + self.bias[:, None]), "float32")
        pooled = ops.reshape(ops.matmul(ops.reshape(active, (-1, len(_PAIR_MEANS))), _PAIR_MEANS), (self.filters, -1))
        mean, variance = self.moving_mean, self.moving_variance
        if training and self.trainable:
            mean = ops.mean(pooled, axis=1)
            variance = ops.relu(ops.mean(active * active, axis=1) - mean * mean)
            self.moving_mean.assign(self.momentum * self.moving_mean + (1 - self.momentum) * mean)
            self.moving_variance.assign(self.momentum * self.moving_variance + (1 - self.momentum) * variance)
        scale = self.gamma * ops.rsqrt(variance + self.epsilon)
        normalised = pooled * scale[:, None] + (self.beta - mean * scale)[:, None]
        return ops.cast(ops.reshape(normalised, (self.filters, -1, signals.shape[-1] // 2)), self.compute_dtype)

    def compute_output_shape(self, shape: Shape) -> Shape:
        return shape[0], self.filters, shape[2], shape[3] // 2

    def get_config(self) -> dict[str, Any]:
        names = "filters", "kernel_size", "momentum", "epsilon"
        return super().get_config() | {name: getattr(self, name) for name in names}

    def _convolve(self, signals: Tensor) -> Tensor:
        """Convolve through the DFT only in float32. Half precision would lose weak frequencies, and cuDNN is fast."""
        kernel = ops.convert_to_tensor(self.kernel)
        if self.compute_dtype == "float32" and self.kernel_size % 2 == 0 and self.kernel_size <= _HOP:
            return long_convolution(signals, kernel, _HOP)
        padding = (self.kernel_size - 1) // 2, self.kernel_size // 2
        padded = ops.pad(ops.transpose(signals, (1, 2, 0)), [(0, 0), padding, (0, 0)])
        return ops.transpose(ops.conv(padded, kernel, data_format="channels_last"), (2, 0, 1))


def _folded(inputs: Tensor, kernel: Tensor, stride: int, before: int, count: int) -> Tensor:
    """Convolve with a stride by turning each stride's samples into channels. That leaves a short kernel of stride 1."""
    taps, channels, filters = kernel.shape
    steps = -(-taps // stride)
    kernel = ops.reshape(
        ops.pad(kernel, [(0, steps * stride - taps), (0, 0), (0, 0)]), (steps, stride * channels, filters)
    )
    length = (count + steps - 1) * stride
    padded = ops.pad(inputs, [(0, 0), (before, max(0, length - before - inputs.shape[1])), (0, 0)])[:, :length]
    return ops.conv(
        ops.reshape(padded, (-1, count + steps - 1, stride * channels)), kernel, data_format="channels_last"
    )


def _through_dft(inputs: Tensor, kernel: Tensor, stride: int, before: int, count: int) -> Tensor:
    """Convolve through the DFT, in float32 under any policy, since half precision would lose the weak frequencies."""
    taps, samples = kernel.shape[0] + kernel.shape[0] % 2, inputs.shape[1]
    hop = max(2 * taps, 64)
    even = ops.pad(ops.cast(kernel, "float32"), [(0, taps - kernel.shape[0]), (0, 0), (0, 0)])
    # `long_convolution` centres the kernel; shifting the signal or the result moves it to where `before` wants it.
    shift = before - (taps - 1) // 2
    padding = max(shift, 0), -(samples + max(shift, 0)) % hop
    signals = ops.pad(ops.transpose(ops.cast(inputs, "float32"), (2, 0, 1)), [(0, 0), (0, 0), padding])
    result = long_convolution(signals, even, hop)[:, :, max(-shift, 0) : max(-shift, 0) + count]
    return ops.cast(ops.transpose(result, (1, 2, 0)), inputs.dtype)


def long_convolution(signals: Tensor, kernel: Tensor, hop: int) -> Tensor:
    """Keras's "same" convolution, from (channels, rows, samples) to (filters, rows, samples).

    The kernel is (taps, channels, filters). `taps` and `hop` must be even, with `taps <= hop`,
    and `hop` must divide `samples`.

    It is overlap-save as three matrix products: blocks of `hop + taps` samples go through the DFT, channels are mixed
    at each frequency, and the inverse DFT gives `hop` samples a block.
    """
    (channels, _, samples), (taps, _, filters) = signals.shape, kernel.shape
    forward, inverse = _transforms(hop + taps, hop)
    bins = len(forward) // 2
    before = (taps - 1) // 2
    hops = ops.reshape(ops.pad(signals, [(0, 0), (0, 0), (before, hop - before)]), (-1, samples // hop + 1, hop))
    blocks = ops.reshape(ops.concatenate([hops[:, :-1], hops[:, 1:, :taps]], axis=-1), (-1, hop + taps))
    spectra = ops.reshape(ops.matmul(forward, ops.transpose(blocks)), (bins, 2 * channels, -1))

    # Multiplying by the kernel's conjugate spectrum correlates, which is what Keras calls convolving.
    response = ops.reshape(ops.matmul(forward[:, :taps], ops.reshape(kernel, (taps, -1))), (bins, 2, channels, filters))
    real, imaginary = (ops.transpose(response[:, part], (0, 2, 1)) for part in range(2))
    rows = ops.concatenate([real, imaginary], axis=2), ops.concatenate([-imaginary, real], axis=2)
    mixing = ops.concatenate(rows, axis=1)
    mixed = ops.reshape(ops.matmul(mixing, spectra), (2 * bins, -1))
    return ops.reshape(ops.matmul(ops.transpose(mixed), inverse), (filters, -1, samples))


@cache
def _transforms(length: int, hop: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrices of the real DFT and of its inverse's first `hop` samples.

    Each bin's real and imaginary rows are adjacent.
    """
    spectra, bins = np.fft.rfft(np.eye(length)).T, np.eye(length // 2 + 1)
    forward = np.stack([spectra.real, spectra.imag], axis=1).reshape(-1, length)
    inverse = np.stack([np.fft.irfft(bins), np.fft.irfft(1j * bins)], axis=1).reshape(-1, length)[:, :hop]
    return forward.astype(np.float32), inverse.astype(np.float32)
