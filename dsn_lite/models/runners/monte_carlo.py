"""Monte Carlo dropout (Fiorillo et al. 2021, section IV), for any network of the package."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
from numpy.typing import NDArray

from dsn_lite.layers.network import Network, SharedDropout, with_epoch_axis
from dsn_lite.models import inference
from dsn_lite.models.inference import Array
from dsn_lite.models.model import Architecture
from dsn_lite.models.runners.keras_runner import PerShape


class Sampler:
    """Runs a network with dropout on, and nothing else changed. It freezes the network for good."""

    def __init__(self, network: Network, architecture: Architecture) -> None:
        # A frozen batch normalisation uses its moving statistics and leaves them alone, even in training mode.
        network.trainable = False
        self._network, self._architecture = network, architecture
        self._dropouts = [layer for layer in network.dropouts() if not isinstance(layer, SharedDropout)]
        self.has_dropout = bool(self._dropouts)
        self._turn = threading.Lock()
        self._encode = PerShape(lambda epochs, positions: network.encode(epochs, positions, training=True))
        self._stem = PerShape(network.stem)
        self._head = PerShape(lambda features: with_epoch_axis(network.head(features, training=True)))

    def sample(
        self, epochs: Array, count: int, seed: int, positions: NDArray[np.integer] | None = None
    ) -> NDArray[np.float64]:
        """Probabilities as (samples, epochs, stages). The seed fixes them."""
        with self._seeded(seed):
            if self._network.encoder_has_dropout or self._architecture.stages_whole_window:
                return np.stack([inference.predict(self, self._architecture, epochs, positions) for _ in range(count)])
            # All before the first dropout runs once: the samples come back where a window's epochs would be.
            encoded, windows = inference.padded_windows(self, self._architecture, epochs, positions)
            return np.exp(inference.classify(partial(self.classify, count=count), encoded, windows)).swapaxes(0, 1)

    def sample_tilings(
        self, epochs: Array, offsets: Iterable[int], seed: int, positions: NDArray[np.integer]
    ) -> NDArray[np.float64]:
        """The same for a network that stages whole windows, with one tiling of the night for each sample."""
        samples, encoded = [], None
        with self._seeded(seed):
            for offset in offsets:
                if encoded is None or self._network.encoder_has_dropout:
                    encoded = inference.encode(self, epochs, positions)
                samples.append(inference.predict_tiled(self, encoded, self._architecture.context, [offset]))
        return np.stack(samples)

    @contextmanager
    def _seeded(self, seed: int) -> Iterator[None]:
        """The layers hold the random state, so threads take turns."""
        with self._turn:
            for index, layer in enumerate(self._dropouts):
                state = layer.seed_generator.state
                state.assign(np.array([seed * len(self._dropouts) + index, 0], state.dtype))
            yield

    def encode(self, epochs: Array, positions: Array) -> Array:
        return self._encode(epochs, positions)

    def classify(self, windows: Array, count: int = 1) -> Array:
        features = self._stem(windows)
        return np.concatenate([self._head(features) for _ in range(count)], axis=1)
