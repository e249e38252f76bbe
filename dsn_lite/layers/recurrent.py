"""Bidirectional GRUs."""

from dsn_lite.layers.backend import Tensor, keras, tf


def bidirectional_gru(units: int, name: str, *, short: bool = False) -> keras.layers.Layer:
    """A `short` sequence of fixed length is unrolled, which is faster unless cuDNN can take it."""
    unroll = short and not tf.config.list_physical_devices("GPU")
    return keras.layers.Bidirectional(keras.layers.GRU(units, return_sequences=True, unroll=unroll), name=name)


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
