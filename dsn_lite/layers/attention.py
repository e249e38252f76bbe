"""Additive attention, as a weighted sum along one axis."""

from typing import Any

from dsn_lite.layers.backend import Tensor, keras, ops, registered
from dsn_lite.layers.initializers import uniform


@registered
class AttentionPool(keras.layers.Layer):
    """Pools (batch, items, features) into (batch, heads × features).

    Each head weighs the items by a softmax of v · tanh(W x + b). The initial weights are drawn as in RobustSleepNet's
    program, or with `glorot` as in SimpleSleepNet's.
    """

    def __init__(self, context: int, heads: int = 1, *, glorot: bool = False, **options: Any) -> None:
        super().__init__(**options)
        self.context, self.heads, self.glorot = context, heads, glorot

    def build(self, input_shape: tuple[int, ...]) -> None:
        features, width = input_shape[-1], self.heads * self.context
        fans: tuple[float, ...] = features, features, self.context
        if self.glorot:  # Its bound is √(6 / (rows + columns)), and the bias and the query count as one column.
            fans = (features + self.context) / 6, (1 + self.context) / 6, (1 + self.context) / 6
        kernel, bias, query = map(uniform, fans)
        self.kernel = self.add_weight((features, width), kernel, name="kernel")
        self.bias = self.add_weight((width,), bias, name="bias")
        self.query = self.add_weight((self.heads, self.context), query, name="query")

    def call(self, items: Tensor, usable: Tensor | None = None) -> Tensor:
        """`usable`, of shape (batch, items), is 0 for items to leave out."""
        features = items.shape[-1]
        keys = ops.tanh(ops.matmul(ops.reshape(items, (-1, features)), self.kernel) + self.bias)
        # All heads' dot products at once, as one block-diagonal matrix.
        queries = ops.reshape(
            self.query[:, :, None] * ops.eye(self.heads, dtype=self.compute_dtype)[:, None], (-1, self.heads)
        )
        scores = ops.cast(ops.reshape(ops.matmul(keys, queries), (-1, ops.shape(items)[1], self.heads)), "float32")
        scores = ops.transpose(scores, (0, 2, 1))
        if usable is not None:
            scores += 1e4 * (ops.cast(usable, "float32")[:, None] - 1)
        # Keras's softmax warns of a single item, such as one channel. Its weight is 1, with a gradient of 0.
        weights = ops.exp(scores - scores) if items.shape[1] == 1 else ops.softmax(scores)
        return ops.reshape(ops.matmul(ops.cast(weights, self.compute_dtype), items), (-1, self.heads * features))

    def compute_output_shape(self, items_shape: tuple[int, ...]) -> tuple[int, ...]:
        return items_shape[0], self.heads * items_shape[-1]

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"context": self.context, "heads": self.heads, "glorot": self.glorot}
