"""The sizes that a stored model names. Reading them needs no TensorFlow."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from dsn_lite.models.model import Architecture

if TYPE_CHECKING:
    from dsn_lite.layers.network import Network


@dataclass(frozen=True)
class CnnArchitecture(Architecture, kind="alvarez-estevez"):
    """With `lstm`, each epoch is a pattern of its own; without, the window's epochs are joined into one."""

    lstm: bool = False

    @property
    def speed(self) -> float:
        return 120 / self.context

    def create(self) -> "Network":
        from dsn_lite.papers.alvarez_estevez.network import Cnn, CnnLstm

        return CnnLstm() if self.lstm else Cnn()
