"""Chambon et al. 2018, as SimpleSleepNet's authors ran it."""

from dsn_lite.layers.backend import Tensor, keras
from dsn_lite.papers.simplesleepnet.baselines.parts import Convolution, RawNetwork, joined, per_channel
from dsn_lite.papers.simplesleepnet.mixing import ChannelMixing


class Chambon(RawNetwork):
    def __init__(self, context: int) -> None:
        super().__init__(context)
        self.mixing = ChannelMixing()
        self.convolutions = [
            Convolution(8, 65, padding="same", activation="relu", name=f"convolution_{index}") for index in range(2)
        ]
        self.dropout = keras.layers.Dropout(0.5, name="dropout")

    def stem(self, windows: Tensor, training: bool = False) -> Tensor:
        return per_channel(self.mixing(joined(windows)), self.convolutions, [(16, 16)] * 2)

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        return self.logits(self.dropout(features, training=training))[:, None]
