"""Monte Carlo dropout (Fiorillo et al. 2021, section IV), for any network of the package."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
from numpy.typing import NDArray

from dsn_lite.layers.backend import backend, keras
from dsn_lite.layers.internals import layers_within
from dsn_lite.layers.network import Network, random_states
from dsn_lite.models import inference
from dsn_lite.models.inference import Array
from dsn_lite.models.model import Architecture
from dsn_lite.models.runners.device import compiled_on_device, device_batching


class Sampler:
    """Runs a network with dropout on, and nothing else changed. It freezes the network permanently."""

    def __init__(self, network: Network, architecture: Architecture) -> None:
        # A frozen batch normalisation uses its moving statistics and leaves them alone, even in training mode.
        network.trainable = False
        self._architecture = architecture
        of_dropouts = {id(state): state for layer in network.dropouts() for state in random_states(layer)}
        self._seeds_apart = max(1, len(of_dropouts))
        self._states = list((of_dropouts | {id(state): state for state in random_states(network)}).values())
        self.has_dropout = _drops(network)
        self._encoder_has_dropout = network.by_epoch.first is not None and _drops(network.by_epoch.first)
        self._turn = threading.Lock()
        self.encodes, self.batching = network.encodes, device_batching()
        compiled = partial(compiled_on_device, network=network)
        self._encode = compiled(lambda epochs, positions: network.encode(epochs, positions, training=True))
        self._stem = compiled(network.stem) if network.by_dropout.first else lambda windows: windows
        self._classify = compiled(lambda windows: network.classify(windows, training=True))
        self._head = compiled(lambda features: network.head(features, training=True))

    def sample(
        self, epochs: Array, count: int, seed: int, positions: NDArray[np.integer] | None = None
    ) -> NDArray[np.float64]:
        """Return `count` samples of the probabilities, as (samples, epochs, stages). The seed fixes them."""
        with self._seeded(seed):
            if self._encoder_has_dropout or self._architecture.stages_whole_window:
                return np.stack([inference.predict(self, self._architecture, epochs, positions) for _ in range(count)])
            # The layers before the first dropout run only once. The samples are returned along the axis of a window's
            # epochs.
            encoded, windows = inference.padded_windows(self, self._architecture, epochs, positions)
            repeated = partial(self._repeated, count=count)
            return np.exp(inference.classify(self, encoded, windows, repeated)).swapaxes(0, 1)

    def sample_tilings(
        self, epochs: Array, offsets: Iterable[int], seed: int, positions: NDArray[np.integer]
    ) -> NDArray[np.float64]:
        """Sample a network that stages whole windows. Each sample uses non-overlapping windows at one offset."""
        samples, encoded = [], None
        with self._seeded(seed):
            for offset in offsets:
                if encoded is None or self._encoder_has_dropout:
                    encoded = inference.encode(self, epochs, positions)
                samples.append(inference.predict_tiled(self, encoded, self._architecture.context, [offset]))
        return np.stack(samples)

    @contextmanager
    def _seeded(self, seed: int) -> Iterator[None]:
        """Seed the dropout layers. They hold the random state, so only one thread may sample at a time."""
        with self._turn, backend.random_stream(seed):
            for index, state in enumerate(self._states):
                state.assign(np.array([seed * self._seeds_apart + index, 0], state.dtype))
            yield

    def encode(self, epochs: Array, positions: Array) -> Array:
        return self._encode(epochs, positions)

    def classify(self, windows: Array) -> Array:
        return self._classify(windows)

    def _repeated(self, windows: Array, count: int) -> Array:
        features = self._stem(windows)
        return np.concatenate([self._head(features) for _ in range(count)], axis=1)


def _drops(model: keras.Model) -> bool:
    """Tell whether a model has a layer with dropout or noise, whose rate is above 0."""
    settings = "rate", "dropout", "recurrent_dropout", "stddev"
    rates = (getattr(layer, name, 0) for layer in layers_within(model) for name in settings)
    return any(isinstance(rate, float) and rate > 0 for rate in rates)
