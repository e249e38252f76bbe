"""A model as data: how it wants its input, which network it is, and its weights. No TensorFlow here."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.models.preparation import Preprocessing
from dsn_lite.models.settings import Settings
from dsn_lite.recordings.montage import ChannelSpec

if TYPE_CHECKING:
    from dsn_lite.layers.network import Network


class ReadyGraphs(NamedTuple):
    """`encode.onnx` and `classify.onnx` in a folder.

    Attributes:
        weight_shapes: Of the Keras network, by stored name.
        inputs: Gives the graphs' constant inputs, from the weights and whether the night has only one lead.
    """

    folder: Path
    weight_shapes: Mapping[str, Sequence[int]]
    inputs: Callable[[Mapping[str, np.ndarray], bool], Mapping[str, np.ndarray]]


@dataclass(frozen=True)
class Architecture(Settings, ABC):
    """A network's sizes. It sees windows of `context` epochs."""

    context: int

    # Whether it stages all epochs of a window, or the centre alone.
    stages_whole_window: ClassVar[bool] = False
    # What lies beyond a night's ends: zeros, or its first and last epoch again.
    pads_with_zeros: ClassVar[bool] = False
    # How `stage --exact` averages the windows that cover an epoch.
    geometric_mean: ClassVar[bool] = True
    # Whether staging may run it from an ONNX export, and not in Keras.
    exportable: ClassVar[bool] = True

    @property
    def takes_positions(self) -> bool:
        """Whether it reads where in the night an epoch lies."""
        return False

    @property
    @abstractmethod
    def speed(self) -> float:
        """Roughly how many windows a second it trains on with two CPU cores. Only for stating costs."""

    def ready_graphs(self) -> "ReadyGraphs | None":
        """Return ONNX graphs that ship with the package, so that staging needs no export and no TensorFlow."""
        return None

    @abstractmethod
    def create(self) -> "Network":
        """The Keras network. Import it here, so that TensorFlow loads only when it is needed."""


@dataclass(frozen=True, eq=False)
class Model:
    """A network with all that is needed to use it.

    Attributes:
        channels: The inputs in order; None for a network that takes any montage.
        weights: By `Network.named_variables`' names; None before training.
        sampling: Weights that Monte Carlo sampling takes in place of those; see `training/normalisation.py`.
        stage_weights: Those of its training's loss, where known. Staging divides them out of its probabilities.
    """

    name: str
    preprocessing: Preprocessing
    architecture: Architecture
    channels: tuple[ChannelSpec, ...] | None
    weights: Mapping[str, np.ndarray] | None = None
    sampling: Mapping[str, np.ndarray] = field(default_factory=dict)
    stage_weights: tuple[float, ...] | None = None

    def for_sampling(self) -> "Model":
        return replace(self, weights={**self.weights, **self.sampling}) if self.weights else self

    @property
    def input_shape(self) -> tuple[int, int, int, int]:
        """Of a batch of one window."""
        return 1, self.architecture.context, len(self.channels) if self.channels else 1, self.preprocessing.samples

    def build(self) -> "Network":
        network = self.architecture.create()
        shape = self.input_shape
        network((np.zeros(shape, np.float32), np.zeros(shape[:2], np.float32)))
        if self.weights is not None:
            self.assign_to(network)
        return network

    def assign_to(self, network: "Network") -> None:
        self.check_weights({name: variable.shape for name, variable in network.named_variables().items()})
        network.assign(self.weights or {})

    def check_weights(self, shapes: Mapping[str, Sequence[int]]) -> None:
        own = {name: array.shape for name, array in (self.weights or {}).items()}
        if own != {name: tuple(shape) for name, shape in shapes.items()}:
            raise InputError(f"{self.name} is damaged: its weights do not fit its network. Copy or train it again.")
