"""Bidirectional GRUs and LSTMs, which start as PyTorch's."""

from typing import Any

from dsn_lite.layers.backend import Tensor, keras, registered, unshared
from dsn_lite.layers.export_mode import is_exporting
from dsn_lite.layers.starting_weights import Dense, uniform


def bidirectional_gru(units: int, name: str, *, short: bool = False, decay: float = 0.0) -> keras.layers.Layer:
    """A `short` sequence of fixed length is unrolled for export. In training that would shut out cuDNN."""
    penalty = keras.regularizers.L2(decay) if decay else None
    options = {"unroll": short and is_exporting(), "kernel_regularizer": penalty, "recurrent_regularizer": penalty}
    return _bidirectional(keras.layers.GRU, units, name, bias_fan=units, **options)


def bidirectional_lstm(units: int, name: str) -> keras.layers.Layer:
    """PyTorch adds two biases where Keras has one, which therefore gets twice the variance."""
    return _bidirectional(keras.layers.LSTM, units, name, bias_fan=units / 2, unit_forget_bias=False)


def _bidirectional(kind: type, units: int, name: str, *, bias_fan: float, **options: object) -> keras.layers.Layer:
    """Keras copies the layer from its settings for each direction, so every tensor gets a seed of its own."""
    starts = {
        "kernel_initializer": uniform(units),
        "recurrent_initializer": uniform(units),
        "bias_initializer": uniform(bias_fan),
    }
    with unshared():
        return keras.layers.Bidirectional(kind(units, return_sequences=True, **starts, **options), name=name)


@registered
class SkipGRU(keras.layers.Layer):
    """(Dense(x) + BiGRU(x)) / 2: Guillot et al. 2020, section II-C5."""

    def __init__(self, units: int, name: str, **options: Any) -> None:
        super().__init__(name=name, **options)
        self.shortcut = Dense(2 * units, name="shortcut")
        self.gru = bidirectional_gru(units, "gru")

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.shortcut.build(input_shape)
        self.gru.build(input_shape)

    def call(self, sequences: Tensor) -> Tensor:
        return (self.shortcut(sequences) + self.gru(sequences)) / 2

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return self.shortcut.compute_output_shape(input_shape)
