"""The log-power spectrogram of both Dreem networks."""

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops

FLOOR = -20.0  # log10 of the least power, which a signal of zeros has


class LogSpectrogram(keras.layers.Layer):
    """(..., samples) to (..., frames, bins), with a symmetric Hann window divided by its sum, in float32.

    The transform is a matrix product: at these sizes that is as fast as an FFT, and it exports to ONNX.
    """

    def __init__(self, length: int, hop: int, name: str = "spectrogram") -> None:
        super().__init__(name=name, dtype="float32")
        self.length, self.hop = length, hop
        window = np.hanning(length)
        transform = np.fft.rfft(np.diag(window / window.sum()))
        self._real, self._imaginary = transform.real.astype("float32"), transform.imag.astype("float32")

    def call(self, signals: Tensor) -> Tensor:
        # A frame is a few whole hops; slicing by hops is much faster than gathering samples.
        count = (signals.shape[-1] - self.length) // self.hop + 1
        hops = ops.reshape(signals, (-1, signals.shape[-1] // self.hop, self.hop))
        widths = [min(self.hop, self.length - start) for start in range(0, self.length, self.hop)]
        frames = ops.concatenate(
            [hops[:, shift : shift + count, :width] for shift, width in enumerate(widths)], axis=-1
        )
        frames = ops.reshape(frames, (-1, self.length))
        power = ops.square(ops.matmul(frames, self._real)) + ops.square(ops.matmul(frames, self._imaginary))
        log_power = ops.log(ops.maximum(power, 10.0**FLOOR)) * float(1 / np.log(10))
        return ops.reshape(log_power, (*ops.shape(signals)[:-1], count, self.length // 2 + 1))
