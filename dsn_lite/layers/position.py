"""SimpleSleepNet's description of where in the night an epoch lies: section II-C4 of its paper."""

import numpy as np

from dsn_lite.layers.backend import Tensor, ops, registered
from dsn_lite.layers.reshaping import Shape
from dsn_lite.layers.standardise import InFloat32

PERIODS = np.array([10, 30, 60, 90, 120])  # as released; the paper has 30, 60, 90, 120 and 150


@registered
class PositionalEmbedding(InFloat32):
    """Turns each epoch's number into that number over 1,200, and five cosines of it."""

    def call(self, positions: Tensor) -> Tensor:
        cosines = ops.cos(ops.multiply(positions[:, None], (np.pi / PERIODS).astype("float32")))
        return ops.concatenate([positions[:, None] / 1200, cosines], axis=1)

    def compute_output_shape(self, shape: Shape) -> Shape:
        return shape[0], 1 + len(PERIODS)
