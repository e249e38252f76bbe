"""DeepSleepNet-Lite's network: section II-A, and Fig. 1. `LiteArchitecture` has the paper's sizes."""

from functools import partial

from dsn_lite.layers.backend import Tensor, keras
from dsn_lite.layers.dense import features_layer, logits_layer
from dsn_lite.layers.graph import in_turn
from dsn_lite.layers.initializers import truncated_he
from dsn_lite.layers.two_branches import Conv, Pool, branch


def deepsleepnet_lite(windows: Tensor, *, filters: int, dropout: float, weight_decay: float) -> Tensor:
    """Stage the middle epoch of a window, from two convolutional branches over all of its EEG."""
    cnn = partial(
        branch,
        dropout=dropout,
        momentum=0.999,
        kernels=truncated_he,
        gammas=partial(keras.initializers.RandomNormal, mean=1.0, stddev=0.002),
        decay=weight_decay / 2,  # The paper's factor weighs half the sum of squares, and Keras's the whole sum.
    )
    # A short first kernel resolves time, and a long one frequency.
    fine = cnn(
        "fine",
        first=Conv(filters, kernel=50, stride=6),
        first_pool=Pool(size=8, stride=8),
        later=Conv(2 * filters, kernel=8),
        last_pool=Pool(size=4, stride=4),
    )
    coarse = cnn(
        "coarse",
        first=Conv(filters, kernel=400, stride=50),
        first_pool=Pool(size=4, stride=4),
        later=Conv(2 * filters, kernel=6),
        last_pool=Pool(size=2, stride=2),
    )

    signal = keras.layers.Reshape((-1, 1), name="join_epochs")(windows)
    joined = keras.layers.Concatenate(name="concatenate")([in_turn(fine, signal), in_turn(coarse, signal)])
    features = features_layer()(keras.layers.Dropout(dropout, name="dropout")(joined))
    return logits_layer(kernel_initializer=truncated_he())(features)
