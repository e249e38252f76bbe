"""Conv1D for the long kernels of raw-EEG networks, whose gradient oneDNN takes minutes over."""

from dsn_lite.layers.backend import Tensor, keras, ops, tf
from dsn_lite.layers.long_convolution import long_convolution

_LONG = 16  # taps


class Conv1D(keras.layers.Conv1D):
    """The same weights and results as Keras's. A GPU takes the usual way."""

    def call(self, inputs: Tensor) -> Tensor:
        if self.kernel_size[0] <= _LONG or tf.config.list_physical_devices("GPU"):
            return super().call(inputs)
        (taps,), (stride,) = self.kernel_size, self.strides
        samples, same = inputs.shape[1], self.padding == "same"
        count = -(-samples // stride) if same else (samples - taps) // stride + 1
        before = max(0, (count - 1) * stride + taps - samples) // 2 if same else 0
        method = _folded if stride > 1 else _through_dft
        outputs = method(inputs, ops.convert_to_tensor(self.kernel), stride, before, count)
        return self.activation(outputs + self.bias if self.use_bias else outputs)


def _folded(inputs: Tensor, kernel: Tensor, stride: int, before: int, count: int) -> Tensor:
    """Each stride's samples become channels, which leaves a short kernel with a stride of 1."""
    taps, channels, filters = kernel.shape
    steps = -(-taps // stride)
    kernel = ops.reshape(
        ops.pad(kernel, [(0, steps * stride - taps), (0, 0), (0, 0)]), (steps, stride * channels, filters)
    )
    length = (count + steps - 1) * stride
    padded = ops.pad(inputs, [(0, 0), (before, max(0, length - before - inputs.shape[1])), (0, 0)])[:, :length]
    return ops.conv(ops.reshape(padded, (-1, count + steps - 1, stride * channels)), kernel)


def _through_dft(inputs: Tensor, kernel: Tensor, stride: int, before: int, count: int) -> Tensor:
    """In float32 whatever the policy: half precision would lose the weak frequencies."""
    taps, samples = kernel.shape[0] + kernel.shape[0] % 2, inputs.shape[1]
    hop = max(2 * taps, 64)
    even = ops.pad(ops.cast(kernel, "float32"), [(0, taps - kernel.shape[0]), (0, 0), (0, 0)])
    # `long_convolution` centres the kernel; shifting the signal or the result moves it to where `before` wants it.
    shift = before - (taps - 1) // 2
    padding = max(shift, 0), -(samples + max(shift, 0)) % hop
    signals = ops.pad(ops.transpose(ops.cast(inputs, "float32"), (2, 0, 1)), [(0, 0), (0, 0), padding])
    result = long_convolution(signals, even, hop)[:, :, max(-shift, 0) : max(-shift, 0) + count]
    return ops.cast(ops.transpose(result, (1, 2, 0)), inputs.dtype)
