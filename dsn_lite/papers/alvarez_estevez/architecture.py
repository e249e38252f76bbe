"""The network's sizes, as a stored model records them. Reading them needs no Keras."""

from dataclasses import dataclass
from typing import Any

from dsn_lite.models.model import Architecture


@dataclass(frozen=True)
class CnnArchitecture(Architecture, kind="alvarez-estevez"):
    """With `lstm`, each epoch is a pattern of its own; without, the window's epochs are joined into one.

    Attributes:
        filters: The number in the first block. Each later block has twice as many.
        features: The width of the dense layer that ends the convolutions.
        units: The size of the LSTM.
        dropout: The rate before the classifier. By default it is the paper's: 0.5 in the CNN, and none in the CNN-LSTM.
    """

    lstm: bool = False
    filters: int = 8
    kernel_size: int = 100
    features: int = 50
    units: int = 100
    dropout: float | None = None

    trains_faster_with_xla = True
    stored_names = (
        ("conv_block_1", "block_0"),
        ("conv_block_2", "block_1"),
        ("conv_block_3", "block_2"),
        ("dense", "features"),
    )

    @property
    def speed(self) -> float:
        return 120 / self.context

    def sizes(self) -> dict[str, Any]:
        sizes = super().sizes() | {"dropout": self._dropout}
        return {name: value for name, value in sizes.items() if name != "lstm" and (self.lstm or name != "units")}

    def logits(self, *inputs: Any) -> Any:
        from dsn_lite.papers.alvarez_estevez.network import cnn, cnn_lstm

        sizes = {name: value for name, value in self.sizes().items() if name != "context"}
        return cnn_lstm(*inputs, **sizes) if self.lstm else cnn(*inputs, **sizes)

    @property
    def _dropout(self) -> float:
        papers = 0.0 if self.lstm else 0.5
        return papers if self.dropout is None else self.dropout
