"""The sizes that a stored model names. Reading them needs no TensorFlow."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from dsn_lite.models.model import Architecture

if TYPE_CHECKING:
    from dsn_lite.layers.network import Network


@dataclass(frozen=True)
class LiteArchitecture(Architecture, kind="deepsleepnet-lite"):
    context: int = 3

    @property
    def speed(self) -> float:
        return 480 / self.context

    def create(self) -> "Network":
        from dsn_lite.papers.deepsleepnet_lite.network import DeepSleepNetLite

        return DeepSleepNetLite()
