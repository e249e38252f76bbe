"""The Mixed Neural Network (Dong et al. 2018), as SimpleSleepNet's authors ran it."""

from collections.abc import Iterable

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.network import Network, logits_layer
from dsn_lite.layers.standardise import Standardise
from dsn_lite.papers.simplesleepnet.baselines.parts import bidirectional_lstm


class MixedNetwork(Network):
    encoder_has_dropout = True

    def __init__(self) -> None:
        super().__init__()
        self.standardise = Standardise()
        self.dense = [keras.layers.Dense(300, "relu", name=f"dense_{index}") for index in range(2)]
        self.dense_dropout = keras.layers.Dropout(0.3, name="dense_dropout")
        self.sequence = bidirectional_lstm(200, "sequence")
        self.dropout = keras.layers.Dropout(0.5, name="dropout")
        self.logits = logits_layer()

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        # The zeros beyond a night's ends are far out in some features; unclipped they would saturate the LSTM.
        features = ops.clip(ops.reshape(self.standardise(epochs), (-1, epochs.shape[1] * epochs.shape[2])), -10, 10)
        for layer in self.dense:
            features = self.dense_dropout(layer(features), training=training)
        return features

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        return self.logits(self.dropout(self.sequence(features), training=training))

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        self.standardise.adapt(nights)
