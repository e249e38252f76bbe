"""DeepSleepNet's encoder (Supratak et al. 2017): a branch with a fine first kernel, and one with a coarse."""

from collections.abc import Callable
from dataclasses import dataclass

from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.convolution import Conv1D
from dsn_lite.layers.starting_weights import Initializer


@dataclass(frozen=True)
class BranchSizes:
    """The first convolution's kernel and stride, the other three's kernel, and each pool's size and stride."""

    first: tuple[int, int]
    first_pool: tuple[int, int]
    kernel: int
    last_pool: tuple[int, int]


class Branch(keras.layers.Layer):
    """Split at its dropout, so that Monte Carlo sampling can run what precedes it once."""

    def __init__(
        self,
        sizes: BranchSizes,
        filters: int,
        name: str,
        *,
        momentum: float,
        kernels: Callable[[], Initializer],
        gammas: Callable[[], Initializer] = keras.initializers.Ones,
        decay: float = 0.0,
    ) -> None:
        super().__init__(name=name)

        def unit(width: int, kernel: int, stride: int = 1, **options: object) -> list[keras.layers.Layer]:
            convolution = Conv1D(width, kernel, stride, "same", use_bias=False, kernel_initializer=kernels(), **options)
            norm = keras.layers.BatchNormalization(momentum=momentum, epsilon=1e-5, gamma_initializer=gammas())
            return [convolution, norm, keras.layers.ReLU()]

        penalty = keras.regularizers.L2(decay) if decay else None
        self.before = [
            *unit(filters, *sizes.first, kernel_regularizer=penalty),
            keras.layers.MaxPooling1D(*sizes.first_pool, "same"),
        ]
        self.after = [
            keras.layers.Dropout(0.5),
            *(layer for _ in range(3) for layer in unit(2 * filters, sizes.kernel)),
        ]
        self.after += [keras.layers.MaxPooling1D(*sizes.last_pool, "same")]

    def build(self, input_shape: object) -> None:
        """Nothing of its own: the layers build themselves at the first call."""

    def call(self, signals: Tensor, training: bool = False, early: bool = False) -> Tensor:
        """The `early` part takes (batch, samples, channels); the other takes its result, and flattens its own."""
        for layer in self.before if early else self.after:
            signals = layer(signals, training=training)
        return signals if early else ops.reshape(signals, (-1, signals.shape[1] * signals.shape[2]))
