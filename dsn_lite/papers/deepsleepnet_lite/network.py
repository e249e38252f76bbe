"""DeepSleepNet-Lite's network: section II-A, with the sizes of Fig. 1."""

from functools import partial

from dsn_lite.layers.backend import Tensor, keras
from dsn_lite.layers.network import Network, logits_layer
from dsn_lite.layers.starting_weights import truncated_he
from dsn_lite.layers.two_branches import Branch, Convolution, Pool

_branch = partial(
    Branch,
    momentum=0.999,
    kernels=truncated_he,
    gammas=partial(keras.initializers.RandomNormal, mean=1.0, stddev=0.002),
    decay=1e-3 / 2,  # The paper's 1e-3 weighs half the sum of squares, and Keras's the whole sum.
)


class DeepSleepNetLite(Network):
    """Stages the middle one of three epochs, from two convolutional branches over their 90 s of one EEG lead."""

    normalises_after_dropout = True

    def __init__(self) -> None:
        super().__init__()
        self.join_epochs = keras.layers.Reshape((-1, 1), name="join_epochs", dtype="float32")
        # A short first kernel resolves time, and a long one frequency.
        self.fine = _branch(
            "fine",
            first=Convolution(filters=64, kernel=50, stride=6),
            first_pool=Pool(size=8, stride=8),
            dropout=0.5,
            later=Convolution(filters=128, kernel=8),
            last_pool=Pool(size=4, stride=4),
        )
        self.coarse = _branch(
            "coarse",
            first=Convolution(filters=64, kernel=400, stride=50),
            first_pool=Pool(size=4, stride=4),
            dropout=0.5,
            later=Convolution(filters=128, kernel=6),
            last_pool=Pool(size=2, stride=2),
        )
        self.concatenate = keras.layers.Concatenate(name="concatenate")
        self.dropout = keras.layers.Dropout(0.5, name="dropout")
        self.logits = logits_layer(kernel_initializer=truncated_he())

    def stem(self, windows: Tensor, training: bool | None = False) -> tuple[Tensor, Tensor]:
        signal = self.join_epochs(windows)
        return self.fine.until_dropout(signal, training), self.coarse.until_dropout(signal, training)

    def head(self, features: tuple[Tensor, Tensor], training: bool | None = False) -> Tensor:
        fine, coarse = features
        joined = self.concatenate([self.fine.from_dropout(fine, training), self.coarse.from_dropout(coarse, training)])
        return self.logits(self.features(self.dropout(joined, training=training)))
