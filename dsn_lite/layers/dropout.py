"""Dropout at several places of a network, with one stream of random numbers as in the authors' programs."""

from typing import Any

from dsn_lite.layers.backend import Tensor, keras, registered


@registered
class SharedDropout(keras.layers.Dropout):
    """A dropout that draws its masks from the random state of `source`. A clone of it has a state of its own."""

    def __init__(self, rate: float, source: keras.layers.Dropout | None = None, **options: Any) -> None:
        shares = source is not None and source.rate > 0
        super().__init__(0.0 if shares else rate, **options)  # At a rate of 0, Keras makes no random state.
        if source is not None and shares:
            self.rate, self.seed_generator = rate, source.seed_generator

    def build(self, input_shape: tuple[int, ...]) -> None:
        """Do nothing. Without this method Keras would lock the layer before it has its random state."""


class Dropouts:
    """Adds a dropout layer at each call, all with one random state. Each call after the first must name its layer."""

    def __init__(self, rate: float, name: str = "dropout") -> None:
        self._first = keras.layers.Dropout(rate, name=name)

    def __call__(self, values: Tensor, name: str | None = None) -> Tensor:
        layer = self._first if name is None else SharedDropout(self._first.rate, self._first, name=name)
        return layer(values)
