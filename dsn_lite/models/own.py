"""A user's own Keras network, as settings. Reading them needs no TensorFlow."""

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dsn_lite.models.model import Architecture

if TYPE_CHECKING:
    from dsn_lite.layers.network import Network

# Where Keras's JSON has a layer's name, alone or first in a list.
_NAMING = ("name", "keras_history", "input_layers", "output_layers")


@dataclass(frozen=True)
class OwnArchitecture(Architecture, kind="keras"):
    """It stages a window's centre epoch.

    Attributes:
        config: Keras's JSON of the network. It is only ever read in safe mode.
        gives_probabilities: Whether it ends in a softmax, and not in logits.
        like: The model whose preprocessing and recipe it takes.
    """

    config: str
    gives_probabilities: bool
    like: str

    # An export takes the weights as inputs, and would miss the copies of them that a layer such as Normalization keeps.
    exportable = False

    @property
    def speed(self) -> float:
        return 480 / self.context  # a guess: DeepSleepNet-Lite's

    def create(self) -> "Network":
        from dsn_lite.layers.own_network import OwnNetwork, from_json

        return OwnNetwork(from_json(self.config), self.context, self.gives_probabilities)

    def changed(self) -> dict[str, Any]:
        """Keras numbers layers throughout a process, so one network that is built twice has other names."""
        return super().changed() | {"config": _anonymous(json.loads(self.config), {})}


class OwnSequenceArchitecture(OwnArchitecture, kind="keras-sequence"):
    """It stages every epoch of a window."""

    stages_whole_window = pads_with_zeros = True


def _anonymous(value: Any, numbers: dict[str, int], is_name: bool = False) -> Any:
    """With each name replaced by the order in which it first appears, and without Python's addresses."""
    if isinstance(value, dict):
        return {
            key: _anonymous(item, numbers, is_name or key in _NAMING)
            for key, item in value.items()
            if key != "shared_object_id"
        }
    if isinstance(value, list):
        return [_anonymous(item, numbers, is_name) for item in value]
    return numbers.setdefault(value, len(numbers)) if is_name and isinstance(value, str) else value
