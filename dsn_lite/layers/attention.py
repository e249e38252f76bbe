"""Additive attention, as a weighted sum along one axis."""

from dsn_lite.layers.backend import Tensor, keras, ops, tf


class AttentionPool(keras.layers.Layer):
    """(batch, items, features) to (batch, heads × features): per head, softmax of v · tanh(W x + b) over items."""

    def __init__(self, context: int, heads: int = 1, *, name: str) -> None:
        super().__init__(name=name)
        self.context, self.heads = context, heads

    def build(self, input_shape: tuple[int, ...]) -> None:
        width = self.heads * self.context
        self.kernel = self.add_weight((input_shape[-1], width), name="kernel")
        self.bias = self.add_weight((width,), "zeros", name="bias")
        self.query = self.add_weight((self.heads, self.context), name="query")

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
        # Keras's own softmax warns when there is one item, as with a single channel.
        weights = ops.cast(tf.nn.softmax(scores), self.compute_dtype)
        return ops.reshape(ops.matmul(weights, items), (-1, self.heads * features))
