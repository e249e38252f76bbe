"""The two-branch network of section II-A, with the sizes of its Fig. 1."""

from functools import partial

from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.network import Network, logits_layer
from dsn_lite.layers.starting_weights import truncated_he
from dsn_lite.layers.two_branches import Branch, BranchSizes

_BRANCHES = {"fine": BranchSizes((50, 6), (8, 8), 8, (4, 4)), "coarse": BranchSizes((400, 50), (4, 4), 6, (2, 2))}
_DECAY = 1e-3 / 2  # The paper's 1e-3 weighs half the sum of squares, and Keras's the whole sum.


class DeepSleepNetLite(Network):
    normalises_after_dropout = True

    def __init__(self) -> None:
        super().__init__()
        near_one = partial(keras.initializers.RandomNormal, 1.0, 0.002)
        self.branches = [
            Branch(sizes, 64, name, momentum=0.999, kernels=truncated_he, gammas=near_one, decay=_DECAY)
            for name, sizes in _BRANCHES.items()
        ]
        self.dropout = keras.layers.Dropout(0.5, name="dropout")
        self.logits = logits_layer(kernel_initializer=truncated_he())

    def stem(self, windows: Tensor, training: bool = False) -> Tensor:
        """Both branches up to their dropout, one after the other along time."""
        _, context, _, samples = windows.shape
        signals = ops.reshape(windows, (-1, context * samples, 1))
        parts = [branch(signals, training=training, early=True) for branch in self.branches]
        self._fine_length = parts[0].shape[1]
        return ops.concatenate(parts, axis=1)

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        parts = features[:, : self._fine_length], features[:, self._fine_length :]
        joined = ops.concatenate(
            [branch(part, training=training) for branch, part in zip(self.branches, parts, strict=True)], axis=1
        )
        return self.logits(self.dropout(joined, training=training))[:, None]
