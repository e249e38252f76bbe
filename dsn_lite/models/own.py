"""A user's own Keras network, as settings. Reading them needs no Keras."""

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dsn_lite.models.model import Architecture
from dsn_lite.models.settings import anonymous

if TYPE_CHECKING:
    from dsn_lite.layers.backend import keras


@dataclass(frozen=True)
class OwnArchitecture(Architecture, kind="keras"):
    """A user's network that stages the centre epoch of a window.

    Attributes:
        config: Keras's JSON of the network. It is only ever read in safe mode.
        gives_probabilities: Whether it ends in a softmax, and not in logits.
        like: The model whose preprocessing and recipe it takes.
        knows_position: Whether it has a second input, for the epochs' positions in the night.
    """

    config: str
    gives_probabilities: bool
    like: str
    knows_position: bool = False

    @property
    def is_own(self) -> bool:
        return True

    @property
    def takes_positions(self) -> bool:
        return self.knows_position

    @property
    def keras_class(self) -> str:
        """`Sequential`, `Functional`, or the name of a subclass."""
        return json.loads(self.config)["class_name"]

    @property
    def speed(self) -> float:
        return 480 / self.context  # a guess: DeepSleepNet-Lite's

    def create(self, inputs: list[Any]) -> "keras.Model":
        from dsn_lite.layers.configs import network_from_json
        from dsn_lite.layers.graph import continued_graph

        return continued_graph(network_from_json(self.config), inputs, self.gives_probabilities)

    def changed(self) -> dict[str, Any]:
        return super().changed() | {"config": anonymous(json.loads(self.config))}


class OwnSequenceArchitecture(OwnArchitecture, kind="keras-sequence"):
    """A user's network that stages every epoch of a window."""

    stages_whole_window = pads_with_zeros = True
