"""A model as data: its preprocessing, its architecture and its weights. Importing this module loads no Keras."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from dsn_lite.errors import InputError
from dsn_lite.models.preparation import Preprocessing
from dsn_lite.models.settings import Settings
from dsn_lite.recordings.montage import ChannelSpec

if TYPE_CHECKING:
    from dsn_lite.layers.backend import keras
    from dsn_lite.layers.network import Network


class ReadyGraphs(NamedTuple):
    """The ONNX graphs that ship with the package: `encode.onnx` and `classify.onnx` in `folder`.

    Attributes:
        weight_shapes: The shapes of the Keras network's weights, by stored name.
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
    # Whether a night is padded with zeros, or with copies of its first and last epoch.
    pads_with_zeros: ClassVar[bool] = False
    # Whether `stage --exact` takes the geometric mean of the windows that cover an epoch, or the arithmetic mean.
    geometric_mean: ClassVar[bool] = True
    # Whether a training step on a CPU was measured to be faster once XLA has compiled it.
    trains_faster_with_xla: ClassVar[bool] = False
    # The fields that a user may not set.
    not_sizes: ClassVar[tuple[str, ...]] = ()
    # Pairs of (prefix, stored name). A layer's weights are stored under its own name unless that has one of the
    # prefixes.
    stored_names: ClassVar[tuple[tuple[str, str], ...]] = ()

    def sizes(self) -> dict[str, Any]:
        """Return the settings that make a variant, by the names that a user gives them."""
        return {name: value for name, value in asdict(self).items() if name not in self.not_sizes}

    def conditions(self) -> Iterator[tuple[str, bool, str]]:
        for name, value in asdict(self).items():
            if name == "dropout":
                yield name, value is None or 0 <= value < 1, "a number from 0 to below 1"
            elif name == "weight_decay":
                yield name, 0 <= value < math.inf, "a number of 0 or more"
            elif type(value) is int:
                yield name, value >= 1, "a whole number of 1 or more"

    def stored_name(self, layer: str) -> str:
        return next((name for beginning, name in self.stored_names if layer.startswith(beginning)), layer)

    @property
    def takes_positions(self) -> bool:
        """Whether it reads where in the night an epoch lies."""
        return False

    @property
    def is_own(self) -> bool:
        """Whether it is a user's network, and no paper's."""
        return False

    @property
    @abstractmethod
    def speed(self) -> float:
        """Roughly how many windows a second it trains on with two CPU cores. Only for stating costs."""

    def ready_graphs(self) -> "ReadyGraphs | None":
        """Return ONNX graphs that ship with the package, so that staging needs no export and no Keras."""
        return None

    def logits(self, *inputs: Any) -> Any:
        """Build a paper's network on symbolic inputs. Import it within this method, so Keras loads only when needed."""
        raise NotImplementedError

    def create(self, inputs: list[Any]) -> "keras.Model":
        """Make the functional model from these inputs to the probabilities."""
        from dsn_lite.layers.graph import paper_graph

        return paper_graph(self.logits, inputs)


@dataclass(frozen=True, eq=False)
class Model:
    """A network with all that is needed to use it.

    Attributes:
        channels: The inputs in order; None for a network that takes any montage.
        weights: The arrays, named as in `Network.named_variables`; None before training.
        sampling: Arrays that replace some of `weights` in Monte Carlo sampling; see `batch_norm.py`.
        stage_weights: The stages' weights in the training loss, if known. Staging divides the probabilities by them.
        edited: Keras's JSON of the graph, if a user has changed it from the one that `architecture` makes.
        frozen: The names of the weights that a user has excluded from training.
        loss, optimizer: Keras's JSON of those that a user compiled it with, in place of the recipe's.
        kept: Before training, the weights that are not trainable and so are not initialised again.
    """

    name: str
    preprocessing: Preprocessing
    architecture: Architecture
    channels: tuple[ChannelSpec, ...] | None
    weights: Mapping[str, np.ndarray] | None = None
    sampling: Mapping[str, np.ndarray] = field(default_factory=dict)
    stage_weights: tuple[float, ...] | None = None
    edited: str | None = None
    frozen: tuple[str, ...] = ()
    loss: str | None = None
    optimizer: str | None = None
    kept: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def is_papers(self) -> bool:
        """Whether its graph is the one that a paper's `network.py` builds, at any sizes."""
        return not (self.edited or self.architecture.is_own)

    @property
    def input_shape(self) -> tuple[int, int, int, int]:
        """The shape of a batch of one window: (1, context, channels, samples)."""
        return 1, self.architecture.context, len(self.channels) if self.channels else 1, self.preprocessing.samples

    def sizes(self) -> dict[str, Any]:
        return self.architecture.sizes() if self.is_papers else {}

    def describe_sizes(self) -> str:
        if not self.is_papers:
            return "Its layers are your own, so it has no sizes to set: change them in Keras."
        return f"The network has: {', '.join(self.sizes())}."

    def resized(self, sizes: Mapping[str, Any]) -> "Model":
        """Return the variant with these sizes. Its weights, if it has any, must still fit."""
        own = self.sizes()
        if unknown := [name for name in sizes if name not in own]:
            raise InputError(f"{unknown[0]!r} is not a setting of {self.name}. {self.describe_sizes()}")
        changed = {name: value for name, value in sizes.items() if not np.array_equal(value, own[name])}
        if not changed:
            return self
        variant = replace(self, architecture=self.architecture.with_values(changed))
        if (self.weights or self.kept) and variant.weight_shapes() != self.weight_shapes():
            given = ", ".join(f"{name}={value}" for name, value in changed.items())
            raise InputError(f"The weights of {self.name} do not fit a network with {given}. Start from fresh ones.")
        return variant

    def for_sampling(self) -> "Model":
        return replace(self, weights={**self.weights, **self.sampling}) if self.weights else self

    def build(self) -> "Network":
        """Make the network, with the weights that the model has and fresh ones for the rest."""
        network = self.fresh()
        network.freeze(self.frozen)
        network.assign(self.kept)
        if self.weights is not None:
            self.assign_to(network)
        return network

    def fresh(self) -> "Network":
        """Build the network from its config, without the model's weights or its list of frozen ones."""
        return self.network_of(self._graph())

    def network_of(self, graph: "keras.Model") -> "Network":
        from dsn_lite.layers.network import Network

        return Network(graph, self.architecture.stored_name if self.is_papers else None)

    def weight_shapes(self) -> dict[str, tuple[int, ...]]:
        return {name: tuple(variable.shape) for name, variable in self.fresh().named_variables().items()}

    def assign_to(self, network: "Network") -> None:
        self.check_weights({name: variable.shape for name, variable in network.named_variables().items()})
        network.assign(self.weights or {})

    def check_weights(self, shapes: Mapping[str, Sequence[int]]) -> None:
        own = {name: array.shape for name, array in (self.weights or {}).items()}
        if own != {name: tuple(shape) for name, shape in shapes.items()}:
            raise InputError(f"{self.name} is damaged: its weights do not fit its network. Copy or train it again.")

    def inputs(self) -> list[Any]:
        """Make the symbolic inputs of its graph."""
        from dsn_lite.layers.graph import window_inputs

        _, context, channels, samples = self.input_shape
        return window_inputs((context, channels if self.channels else None, samples), self.architecture.takes_positions)

    def _graph(self) -> "keras.Model":
        from dsn_lite.layers.configs import network_from_json

        return network_from_json(self.edited) if self.edited else self.architecture.create(self.inputs())
