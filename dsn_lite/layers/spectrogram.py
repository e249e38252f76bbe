"""The log-power spectrogram of both Dreem networks."""

from typing import Any

import numpy as np

from dsn_lite.layers.backend import Tensor, backend, ops, registered
from dsn_lite.layers.reshaping import Shape
from dsn_lite.layers.standardise import FLOOR, InFloat32


@registered
class LogSpectrogram(InFloat32):
    """(..., samples) to (..., frames, bins), with a symmetric Hann window divided by its sum, in float32.

    Attributes:
        by_product: Compute the transform as a matrix product, which ONNX Runtime runs faster. Its rounding differs
            from the authors' FFT, which shows only in bins that the filters have emptied.
    """

    by_product = False

    def __init__(self, length: int, hop: int, **options: Any) -> None:
        super().__init__(**options)
        self.length, self.hop = length, hop

    def call(self, signals: Tensor, training: bool | None = None) -> Tensor:
        # A frame is a few whole hops; slicing by hops is much faster than gathering samples.
        count, bins = self.compute_output_shape(signals.shape)[-2:]
        hops = ops.reshape(signals, (-1, signals.shape[-1] // self.hop, self.hop))
        widths = [min(self.hop, self.length - start) for start in range(0, self.length, self.hop)]
        pieces = [hops[:, shift : shift + count, :width] for shift, width in enumerate(widths)]
        frames = ops.reshape(ops.concatenate(pieces, axis=-1), (-1, self.length))
        log_power = ops.log(ops.maximum(self._power(frames, training), 10.0**FLOOR)) * float(1 / np.log(10))
        return ops.reshape(log_power, (*ops.shape(signals)[:-1], count, bins))

    def compute_output_shape(self, shape: Shape) -> Shape:
        return *shape[:-1], (shape[-1] - self.length) // self.hop + 1, self.length // 2 + 1

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"length": self.length, "hop": self.hop}

    def _power(self, frames: Tensor, training: bool | None) -> Tensor:
        window = (np.hanning(self.length) / np.hanning(self.length).sum()).astype("float32")
        if self.by_product:
            matrix = np.fft.rfft(np.diag(window.astype("float64")))
            real, imaginary = (ops.matmul(frames, part.astype("float32")) for part in (matrix.real, matrix.imag))
        elif training:  # Training is never exported, so it skips the square roots of the exportable form.
            real, imaginary = ops.rfft(ops.multiply(frames, window))
        else:
            return backend.power_spectrum(ops.multiply(frames, window))
        return ops.square(real) + ops.square(imaginary)
