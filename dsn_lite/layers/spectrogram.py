"""The log-power spectrogram of both Dreem networks."""

from typing import Any

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops, registered, tf
from dsn_lite.layers.export_mode import is_exporting

FLOOR = -20.0  # log10 of the least power, which a signal of zeros has


@registered
class LogSpectrogram(keras.layers.Layer):
    """(..., samples) to (..., frames, bins), with a symmetric Hann window divided by its sum, in float32.

    For export the transform is a matrix product. That rounds otherwise than the authors' FFT, which shows
    only in bins that the filters have emptied.
    """

    def __init__(self, length: int, hop: int, **options: Any) -> None:
        super().__init__(**{"name": "spectrogram", "dtype": "float32"} | options)
        self.length, self.hop = length, hop
        self._window = (np.hanning(length) / np.hanning(length).sum()).astype("float32")
        self._as_product = is_exporting()

    def call(self, signals: Tensor) -> Tensor:
        # A frame is a few whole hops; slicing by hops is much faster than gathering samples.
        count = (signals.shape[-1] - self.length) // self.hop + 1
        hops = ops.reshape(signals, (-1, signals.shape[-1] // self.hop, self.hop))
        widths = [min(self.hop, self.length - start) for start in range(0, self.length, self.hop)]
        frames = ops.concatenate(
            [hops[:, shift : shift + count, :width] for shift, width in enumerate(widths)], axis=-1
        )
        frames = ops.reshape(frames, (-1, self.length))
        power = self._power(frames)
        log_power = ops.log(ops.maximum(power, 10.0**FLOOR)) * float(1 / np.log(10))
        return ops.reshape(log_power, (*ops.shape(signals)[:-1], count, self.length // 2 + 1))

    def _power(self, frames: Tensor) -> Tensor:
        if self._as_product:
            transform = np.fft.rfft(np.diag(self._window.astype("float64")))
            real, imaginary = (ops.matmul(frames, part.astype("float32")) for part in (transform.real, transform.imag))
        else:
            spectra = tf.signal.rfft(frames * self._window)
            real, imaginary = tf.math.real(spectra), tf.math.imag(spectra)
        return ops.square(real) + ops.square(imaginary)
