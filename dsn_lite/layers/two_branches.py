"""DeepSleepNet's encoder (Supratak et al. 2017): a branch with a fine first kernel, and one with a coarse."""

from collections.abc import Callable
from typing import NamedTuple

from dsn_lite.layers.backend import Tensor, keras
from dsn_lite.layers.convolution import Conv1D
from dsn_lite.layers.network import in_turn
from dsn_lite.layers.reshaping import Flatten
from dsn_lite.layers.starting_weights import Initializer


class Convolution(NamedTuple):
    filters: int
    kernel: int
    stride: int = 1


class Pool(NamedTuple):
    size: int
    stride: int


class Branch(keras.layers.Layer):
    """A convolution, a max pool and a dropout; then three convolutions and a max pool.

    Each convolution is followed by batch normalisation and a ReLU. The weight `decay` is on the first.
    """

    def __init__(
        self,
        name: str,
        *,
        first: Convolution,
        first_pool: Pool,
        dropout: float,
        later: Convolution,
        last_pool: Pool,
        momentum: float,
        kernels: Callable[[], Initializer],
        gammas: Callable[[], Initializer] = keras.initializers.Ones,
        decay: float = 0.0,
    ) -> None:
        super().__init__(name=name)

        def unit(number: int, sizes: Convolution, **options: object) -> list[keras.layers.Layer]:
            options |= {"use_bias": False, "kernel_initializer": kernels(), "name": f"{name}_conv_{number}"}
            return [
                Conv1D(sizes.filters, sizes.kernel, sizes.stride, "same", **options),
                keras.layers.BatchNormalization(
                    momentum=momentum, epsilon=1e-5, gamma_initializer=gammas(), name=f"{name}_norm_{number}"
                ),
                keras.layers.ReLU(name=f"{name}_relu_{number}"),
            ]

        self.before = [
            *unit(1, first, kernel_regularizer=keras.regularizers.L2(decay) if decay else None),
            keras.layers.MaxPooling1D(*first_pool, "same", name=f"{name}_pool_1"),
        ]
        self.after = [
            keras.layers.Dropout(dropout, name=f"{name}_dropout"),
            *(layer for number in (2, 3, 4) for layer in unit(number, later)),
            keras.layers.MaxPooling1D(*last_pool, "same", name=f"{name}_pool_2"),
            Flatten(name=f"{name}_flatten"),
        ]
        self.built = True  # Its layers are called one by one, so that a graph shows them.

    def until_dropout(self, signals: Tensor, training: bool | None) -> Tensor:
        """Take (batch, samples, channels) through the first convolution and its pool."""
        return in_turn(self.before, signals, training)

    def from_dropout(self, pooled: Tensor, training: bool | None) -> Tensor:
        return in_turn(self.after, pooled, training)
