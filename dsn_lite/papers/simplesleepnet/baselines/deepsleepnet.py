"""DeepSleepNet (Supratak et al. 2017), as SimpleSleepNet's authors ran it."""

from functools import partial

from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.two_branches import Branch, BranchSizes
from dsn_lite.papers.simplesleepnet.baselines.parts import RawNetwork, as_in_pytorch, bidirectional_lstm


class DeepSleepNet(RawNetwork):
    encoder_has_dropout = normalises_after_dropout = True

    def __init__(self) -> None:
        super().__init__(kernel_initializer=as_in_pytorch())
        sizes = {"fine": BranchSizes((50, 6), (8, 7), 8, (4, 4)), "coarse": BranchSizes((200, 50), (4, 3), 6, (2, 1))}
        self.branches = [Branch(size, 32, 0.9, 0, name) for name, size in sizes.items()]
        self.sequence = [bidirectional_lstm(512, f"sequence_{index}") for index in range(2)]
        self.shortcut = keras.layers.Dense(1024, kernel_initializer=as_in_pytorch(), name="shortcut")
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
