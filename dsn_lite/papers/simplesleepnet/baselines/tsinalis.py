"""Tsinalis et al. 2016, as SimpleSleepNet's authors ran it."""

from dsn_lite.layers.backend import Tensor, keras
from dsn_lite.layers.convolution import Conv1D
from dsn_lite.papers.simplesleepnet.baselines.parts import DECAY, RawNetwork, joined, per_channel


class Tsinalis(RawNetwork):
    """The channels share the convolutions and meet in the first dense layer, which gives Table II's size."""

    def __init__(self) -> None:
        super().__init__()
        options = {"activation": "relu", "kernel_regularizer": keras.regularizers.L2(DECAY)}
        self.convolutions = [
            Conv1D(20, 200, name="convolution_0", **options),
            Conv1D(400, 30, name="convolution_1", **options),
        ]
        self.dense = [keras.layers.Dense(50, name=f"dense_{index}", **options) for index in range(2)]

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        features = per_channel(joined(features), self.convolutions, [(20, 10), (10, 2)])
        return self.logits(self.dense[1](self.dense[0](features)))[:, None]
