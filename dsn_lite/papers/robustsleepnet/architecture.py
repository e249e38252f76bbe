"""The sizes that a stored model names. Reading them needs no TensorFlow."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from dsn_lite.models.model import Architecture, ReadyGraphs
from dsn_lite.papers.robustsleepnet import graph

if TYPE_CHECKING:
    from dsn_lite.layers.network import Network


@dataclass(frozen=True)
class RobustArchitecture(Architecture, kind="robustsleepnet"):
    """With `skips_flat`, which is ours, a lead's epochs of zeros stay out of the statistics and the attention."""

    context: int = 21
    heads: int = 4
    skips_flat: bool = True

    stages_whole_window = True
    pads_with_zeros = True
    geometric_mean = False  # as the authors' EDF command; their paper takes the geometric mean

    @property
    def speed(self) -> float:
        return 1000 / self.context

    def ready_graphs(self) -> ReadyGraphs:
        return graph.ready_graphs(self.heads, self.skips_flat)

    def create(self) -> "Network":
        from dsn_lite.papers.robustsleepnet.network import RobustSleepNet

        return RobustSleepNet(self.heads, self.skips_flat)
