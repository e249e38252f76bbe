"""The network's sizes, as a stored model records them. Reading them needs no Keras."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from dsn_lite.models.model import Architecture, ReadyGraphs
from dsn_lite.papers.robustsleepnet import graph


@dataclass(frozen=True)
class RobustArchitecture(Architecture, kind="robustsleepnet"):
    """The sizes of RobustSleepNet.

    Attributes:
        heads: How many channels the attention recombines the leads into.
        skips_flat: A lead's epochs of zeros stay out of the statistics and the attention. This is our addition.
        filters: How many frequencies the spectrogram is reduced to.
        epoch_units: The size of the GRU over an epoch's frames, in each direction.
        features: How many values sum up an epoch.
        units, layers: The size, in each direction, and the number of the GRUs over a window's epochs.
    """

    context: int = 21
    heads: int = 4
    skips_flat: bool = True
    filters: int = 32
    epoch_units: int = 64
    features: int = 50
    units: int = 50
    layers: int = 2
    dropout: float = 0.5

    stages_whole_window = True
    pads_with_zeros = True
    geometric_mean = False  # as the authors' EDF command; their paper takes the geometric mean
    not_sizes = ("skips_flat",)

    @property
    def speed(self) -> float:
        return 1000 / self.context

    def ready_graphs(self) -> ReadyGraphs | None:
        they_serve = {name: getattr(self, name) for name in ("context", "heads", "skips_flat", "dropout")}
        if self != replace(RobustArchitecture(), **they_serve):
            return None
        return graph.ready_graphs(self.heads, self.skips_flat)

    def logits(self, *inputs: Any) -> Any:
        from dsn_lite.papers.robustsleepnet.network import robustsleepnet

        return robustsleepnet(*inputs, **{name: value for name, value in asdict(self).items() if name != "context"})
