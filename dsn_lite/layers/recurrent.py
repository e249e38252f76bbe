"""Bidirectional GRUs."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from dsn_lite.layers.backend import Tensor, keras

_unrolling = ContextVar("unrolling", default=False)


@contextmanager
def unrolled() -> Iterator[None]:
    """Unroll the short GRUs that are made within: faster in ONNX Runtime, but slow to trace and no use to cuDNN."""
    token = _unrolling.set(True)
    try:
        yield
    finally:
        _unrolling.reset(token)


def bidirectional_gru(units: int, name: str, *, short: bool = False, decay: float = 0.0) -> keras.layers.Layer:
    """`short` is for a sequence of few steps, and always the same number."""
    penalty = keras.regularizers.L2(decay) if decay else None
    options = {"unroll": short and _unrolling.get(), "kernel_regularizer": penalty, "recurrent_regularizer": penalty}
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
