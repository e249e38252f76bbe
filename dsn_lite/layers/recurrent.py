"""Bidirectional GRUs."""

from dsn_lite.layers.backend import Tensor, keras
from dsn_lite.layers.export_mode import is_exporting


def bidirectional_gru(units: int, name: str, *, short: bool = False, decay: float = 0.0) -> keras.layers.Layer:
    """A `short` sequence of fixed length is unrolled for export. In training that would shut out cuDNN."""
    penalty = keras.regularizers.L2(decay) if decay else None
    options = {"unroll": short and is_exporting(), "kernel_regularizer": penalty, "recurrent_regularizer": penalty}
    return keras.layers.Bidirectional(keras.layers.GRU(units, return_sequences=True, **options), name=name)


class SkipGRU(keras.layers.Layer):
    """(Dense(x) + BiGRU(x)) / 2: Guillot et al. 2020, section II-C5."""

    def __init__(self, units: int, name: str) -> None:
        super().__init__(name=name)
        self.shortcut = keras.layers.Dense(2 * units, name="shortcut")
        self.gru = bidirectional_gru(units, "gru")

    def build(self, input_shape: tuple[int, ...]) -> None:
        self.shortcut.build(input_shape)
        self.gru.build(input_shape)

    def call(self, sequences: Tensor) -> Tensor:
        return (self.shortcut(sequences) + self.gru(sequences)) / 2
