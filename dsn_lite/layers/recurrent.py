"""Bidirectional GRUs and LSTMs, with initial weights drawn as in PyTorch."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dsn_lite.layers.backend import Tensor, backend, keras, registered
from dsn_lite.layers.dense import Linear
from dsn_lite.layers.initializers import uniform
from dsn_lite.layers.internals import layers_within, unshared


def bidirectional_gru(units: int, name: str, *, decay: float = 0.0, dtype: Any = None) -> keras.layers.Layer:
    """`decay` is the factor of an L2 penalty on its kernels."""
    penalty = keras.regularizers.L2(decay) if decay else None
    options = {"kernel_regularizer": penalty, "recurrent_regularizer": penalty}
    return _bidirectional(keras.layers.GRU, units, name, bias_fan=units, dtype=dtype, **options)


def bidirectional_lstm(units: int, name: str) -> keras.layers.Layer:
    """Make a bidirectional LSTM. PyTorch adds two biases where Keras has one, so that one gets twice the variance."""
    return _bidirectional(keras.layers.LSTM, units, name, bias_fan=units / 2, unit_forget_bias=False)


def _bidirectional(
    kind: type, units: int, name: str, *, bias_fan: float, dtype: Any = None, **options: object
) -> keras.layers.Layer:
    """Keras copies the layer from its settings for each direction, so every tensor gets a seed of its own."""
    starts = {
        "kernel_initializer": uniform(units),
        "recurrent_initializer": uniform(units),
        "bias_initializer": uniform(bias_fan),
    }
    with unshared():
        layer = kind(units, return_sequences=True, dtype=dtype, **starts, **options)
        return keras.layers.Bidirectional(layer, name=name, dtype=dtype)


@registered
class SkipGRU(keras.layers.Layer):
    """(Dense(x) + BiGRU(x)) / 2: Guillot et al. 2020, section II-C5."""

    def __init__(self, units: int, **options: Any) -> None:
        super().__init__(**options)
        self.units = units
        self.shortcut = Linear(2 * units, name="shortcut", dtype=self.dtype_policy)
        self.gru = bidirectional_gru(units, "gru", dtype=self.dtype_policy)
        self.shortcut.trainable = self.gru.trainable = self.trainable

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.shortcut.build(input_shape)
        self.gru.build(input_shape)

    def call(self, sequences: Tensor) -> Tensor:
        return (self.shortcut(sequences) + self.gru(sequences)) / 2

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return self.shortcut.compute_output_shape(input_shape)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"units": self.units}


def avoid_missing_cudnn(model: keras.Model) -> None:
    """Turn cuDNN off for half-precision LSTMs if the backend cannot run them so. Keras would try, and fail."""
    for layer in layers_within(model):
        if isinstance(layer, keras.layers.LSTM) and layer.compute_dtype != "float32" and not backend.HAS_HALF_CUDNN:
            layer.use_cudnn = False


@contextmanager
def without_cudnn(model: keras.Model) -> Iterator[None]:
    """Keep recurrent layers from using cuDNN where there is a GPU, since ONNX lacks that operation."""
    before = [(layer, layer.use_cudnn) for layer in layers_within(model) if hasattr(layer, "use_cudnn")]
    try:
        for layer, _ in before:
            layer.use_cudnn = False
        yield
    finally:
        for layer, setting in before:
            layer.use_cudnn = setting
