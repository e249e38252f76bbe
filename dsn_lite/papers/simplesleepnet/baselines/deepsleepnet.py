"""DeepSleepNet (Supratak et al. 2017), as SimpleSleepNet's authors ran it."""

from functools import partial

from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.recurrent import bidirectional_lstm
from dsn_lite.layers.starting_weights import Dense, uniform_kernel
from dsn_lite.layers.two_branches import Branch, BranchSizes
from dsn_lite.papers.simplesleepnet.baselines.parts import RawNetwork


class DeepSleepNet(RawNetwork):
    encoder_has_dropout = normalises_after_dropout = True

    def __init__(self, context: int) -> None:
        super().__init__(context)
        sizes = {"fine": BranchSizes((50, 6), (8, 7), 8, (4, 4)), "coarse": BranchSizes((200, 50), (4, 3), 6, (2, 1))}
        self.branches = [Branch(size, 32, name, momentum=0.9, kernels=uniform_kernel) for name, size in sizes.items()]
        self.sequence = [bidirectional_lstm(512, f"sequence_{index}") for index in range(2)]
        self.shortcut = Dense(1024, name="shortcut")
        self.dropout = keras.layers.Dropout(0.5, name="dropout")

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        signals = ops.transpose(super().encode(epochs, positions), (0, 2, 1))
        return ops.concatenate(
            [branch(branch(signals, training=training, early=True), training=training) for branch in self.branches],
            axis=1,
        )

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        drop = partial(self.dropout, training=training)
        states = features = drop(drop(features))  # twice, as released
        for layer in self.sequence:
            states = drop(layer(states))
        return self.logits(drop(states + self.shortcut(features)))
