"""The network's sizes, as a stored model records them. Reading them needs no Keras."""

from dataclasses import dataclass
from typing import Any

from dsn_lite.models.model import Architecture


@dataclass(frozen=True)
class LiteArchitecture(Architecture, kind="deepsleepnet-lite"):
    """`filters` and `weight_decay` apply to a branch's first convolution. Later ones have twice as many filters."""

    context: int = 3
    filters: int = 64
    dropout: float = 0.5
    weight_decay: float = 1e-3

    stored_names = (("fine_", "fine"), ("coarse_", "coarse"))

    @property
    def speed(self) -> float:
        return 480 / self.context

    def logits(self, *inputs: Any) -> Any:
        from dsn_lite.papers.deepsleepnet_lite.network import deepsleepnet_lite

        return deepsleepnet_lite(*inputs, filters=self.filters, dropout=self.dropout, weight_decay=self.weight_decay)
