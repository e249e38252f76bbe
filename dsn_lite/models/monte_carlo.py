"""Monte Carlo dropout (Fiorillo et al. 2021, section IV), for any network of the package."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from dsn_lite.layers.network import Network
from dsn_lite.models import inference
from dsn_lite.models.inference import Array
from dsn_lite.models.keras_runner import PerShape
from dsn_lite.models.model import Architecture


class Sampler:
    """Runs a network with dropout on, and nothing else changed. It freezes the network for good."""

    def __init__(self, network: Network, architecture: Architecture) -> None:
        # A frozen batch normalisation uses its moving statistics and leaves them alone, even in training mode.
        network.trainable = False
        self._network, self._architecture = network, architecture
        self._dropouts = network.dropouts()
        self.has_dropout = bool(self._dropouts)
        self._encode = PerShape(lambda epochs, positions: network.encode(epochs, positions, training=True))
        self._stem = PerShape(network.stem)
        self._head = PerShape(lambda features: network.head(features, training=True))

    def sample(
        self, epochs: Array, count: int, seed: int, positions: NDArray[np.integer] | None = None
    ) -> NDArray[np.float64]:
        """Probabilities as (samples, epochs, stages). The seed fixes them."""
        for index, layer in enumerate(self._dropouts):
            layer.seed_generator.state.assign(
                np.array([seed * len(self._dropouts) + index, 0], layer.seed_generator.state.dtype)
            )
        if self._network.encoder_has_dropout or self._architecture.stages_whole_window:
            return np.stack([inference.predict(self, self._architecture, epochs, positions) for _ in range(count)])
        # All before the first dropout runs once: the samples come back where a window's epochs would be.
        encoded, windows = inference.padded_windows(self, self._architecture, epochs, positions)
        return np.exp(inference.classify(partial(self.classify, count=count), encoded, windows)).swapaxes(0, 1)

    def encode(self, epochs: Array, positions: Array) -> Array:
        return self._encode(epochs, positions)

    def classify(self, windows: Array, count: int = 1) -> Array:
        features = self._stem(windows)
        return np.concatenate([self._head(features) for _ in range(count)], axis=1)
