"""DeepSleepNet's encoder (Supratak et al. 2017): a branch with a fine first kernel, and one with a coarse."""

from collections.abc import Callable
from typing import NamedTuple

from dsn_lite.layers.backend import keras
from dsn_lite.layers.convolution import Conv1D
from dsn_lite.layers.initializers import Initializer


class Conv(NamedTuple):
    filters: int
    kernel: int
    stride: int = 1


class Pool(NamedTuple):
    size: int
    stride: int


def branch(
    name: str,
    *,
    first: Conv,
    first_pool: Pool,
    dropout: float,
    later: Conv,
    last_pool: Pool,
    momentum: float,
    kernels: Callable[[], Initializer],
    gammas: Callable[[], Initializer] = keras.initializers.Ones,
    decay: float = 0.0,
) -> list[keras.layers.Layer]:
    """Make a convolution, a max pool and a dropout; then three convolutions, a max pool and a flattening.

    Each convolution is followed by batch normalisation and a ReLU. The weight `decay` is on the first.
    """

    def unit(number: int, sizes: Conv, **options: object) -> list[keras.layers.Layer]:
        options |= {"use_bias": False, "kernel_initializer": kernels(), "name": f"{name}_conv_{number}"}
        return [
            Conv1D(sizes.filters, sizes.kernel, sizes.stride, "same", **options),
            keras.layers.BatchNormalization(
                momentum=momentum, epsilon=1e-5, gamma_initializer=gammas(), name=f"{name}_norm_{number}"
            ),
            keras.layers.ReLU(name=f"{name}_relu_{number}"),
        ]

    return [
        *unit(1, first, kernel_regularizer=keras.regularizers.L2(decay) if decay else None),
        keras.layers.MaxPooling1D(*first_pool, "same", name=f"{name}_pool_1"),
        keras.layers.Dropout(dropout, name=f"{name}_dropout"),
        *unit(2, later),
        *unit(3, later),
        *unit(4, later),
        keras.layers.MaxPooling1D(*last_pool, "same", name=f"{name}_pool_2"),
        keras.layers.Flatten(name=f"{name}_flatten"),
    ]
