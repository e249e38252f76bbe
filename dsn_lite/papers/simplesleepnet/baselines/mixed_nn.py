"""The Mixed Neural Network (Dong et al. 2018), as SimpleSleepNet's authors ran it."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.network import Network
from dsn_lite.layers.recurrent import bidirectional_lstm
from dsn_lite.layers.standardise import Standardise
from dsn_lite.layers.starting_weights import Dense, uniform_logits


class MixedNetwork(Network):
    encoder_has_dropout = True

    def __init__(self, context: int, authors_layers: bool) -> None:
        super().__init__()
        self.drops_inputs = authors_layers
        self.standardise = Standardise(context)
        self.dense = [Dense(300, "relu", name=f"dense_{index}") for index in range(2)]
        self.dense_dropout = keras.layers.Dropout(0.3, name="dense_dropout")
        self.sequence = bidirectional_lstm(200, "sequence")
        self.dropout = keras.layers.Dropout(0.5, name="dropout")
        self.logits = uniform_logits()

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        # The zeros beyond a night's ends are far out in some features; unclipped they would saturate the LSTM.
        features = ops.clip(ops.reshape(self.standardise(epochs), (-1, epochs.shape[1] * epochs.shape[2])), -10, 10)
        drop = partial(self.dense_dropout, training=training)
        for layer in self.dense:
            features = layer(drop(features)) if self.drops_inputs else drop(layer(features))
        return features

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        return self.logits(self.dropout(self.sequence(features), training=training))

    def adapt(self, nights: Iterable[np.ndarray]) -> None:
        self.standardise.adapt(nights)
