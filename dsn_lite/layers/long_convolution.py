"""Convolution with a long kernel as three matrix products, which on a CPU is several times faster.

Overlap-save: blocks of `hop + taps` samples go through the DFT, channels are mixed at each
frequency, and the inverse DFT gives `hop` samples a block. With channels first, each product's
result is already in the layout that the next one needs.
"""

from functools import cache

import numpy as np

from dsn_lite.layers.backend import Tensor, tf


def long_convolution(signals: Tensor, kernel: Tensor, hop: int) -> Tensor:
    """Keras's "same" convolution, from (channels, rows, samples) to (filters, rows, samples).

    The kernel is (taps, channels, filters). `taps` and `hop` must be even, with `taps <= hop`,
    and `hop` must divide `samples`.
    """
    (channels, _, samples), (taps, _, filters) = signals.shape, kernel.shape
    forward, inverse = _transforms(hop + taps, hop)
    bins = len(forward) // 2
    before = (taps - 1) // 2
    hops = tf.reshape(tf.pad(signals, [(0, 0), (0, 0), (before, hop - before)]), (-1, samples // hop + 1, hop))
    blocks = tf.reshape(tf.concat([hops[:, :-1], hops[:, 1:, :taps]], axis=-1), (-1, hop + taps))
    spectra = tf.reshape(tf.matmul(forward, blocks, transpose_b=True), (bins, 2 * channels, -1))

    # Multiplying by the kernel's conjugate spectrum correlates, which is what Keras calls convolving.
    response = tf.reshape(tf.matmul(forward[:, :taps], tf.reshape(kernel, (taps, -1))), (bins, 2, channels, filters))
    real, imaginary = response[:, 0], response[:, 1]
    mixing = tf.concat([tf.concat([real, -imaginary], axis=2), tf.concat([imaginary, real], axis=2)], axis=1)
    mixed = tf.reshape(tf.matmul(mixing, spectra, transpose_a=True), (2 * bins, -1))
    return tf.reshape(tf.matmul(mixed, inverse, transpose_a=True), (filters, -1, samples))


@cache
def _transforms(length: int, hop: int) -> tuple[np.ndarray, np.ndarray]:
    """The real DFT, with each bin's real and imaginary row together, and its inverse's first `hop` samples."""
    spectra, bins = np.fft.rfft(np.eye(length)).T, np.eye(length // 2 + 1)
    forward = np.stack([spectra.real, spectra.imag], axis=1).reshape(-1, length)
    inverse = np.stack([np.fft.irfft(bins), np.fft.irfft(1j * bins)], axis=1).reshape(-1, length)[:, :hop]
    return forward.astype(np.float32), inverse.astype(np.float32)
