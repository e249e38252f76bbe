"""Tsinalis et al. 2016, as SimpleSleepNet's authors ran it."""

from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.starting_weights import Dense
from dsn_lite.papers.simplesleepnet.baselines.parts import (
    DECAY,
    Convolution,
    RawNetwork,
    convolved,
    joined,
    per_channel,
)

_POOLS = [(20, 10), (10, 2)]


class Tsinalis(RawNetwork):
    """The authors' first convolution mixes the channels. Otherwise they meet only in the first dense layer."""

    def __init__(self, context: int, authors_layers: bool) -> None:
        super().__init__(context)
        self.mixes_channels = authors_layers
        options = {"activation": "relu", "kernel_regularizer": None if authors_layers else keras.regularizers.L2(DECAY)}
        self.convolutions = [
            Convolution(20, 200, name="convolution_0", **options),
            Convolution(400, 30, name="convolution_1", **options),
        ]
        self.dense = [Dense(50, name=f"dense_{index}", **options) for index in range(2)]

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        signals = joined(features)
        if self.mixes_channels:
            features = convolved(ops.transpose(signals, (0, 2, 1)), self.convolutions, _POOLS)
        else:
            features = per_channel(signals, self.convolutions, _POOLS)
        return self.logits(self.dense[1](self.dense[0](features)))[:, None]
