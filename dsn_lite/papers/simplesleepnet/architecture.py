"""The networks' sizes, as a stored model records them. Reading them needs no Keras."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

from dsn_lite.models.model import Architecture

_REDUCTIONS = ("linear", "bank", "all")


@dataclass(frozen=True)
class SimpleArchitecture(Architecture, kind="simplesleepnet"):
    """`frequencies` are reduced to `filters` by a `linear` layer or by a filter `bank`, or they are `all` kept.

    Every GRU has `units` in each direction. The attention's context has that size too, unless `attention_context` is
    given.
    """

    context: int = 21
    units: int = 25
    frequencies: str = "linear"
    recombines: bool = True
    attends: bool = True
    knows_position: bool = True
    layers: int = 2
    skips: bool = True
    attention_context: int | None = None
    filters: int = 30
    dropout: float = 0.5

    stages_whole_window = pads_with_zeros = True

    def conditions(self) -> Iterator[tuple[str, bool, str]]:
        yield from super().conditions()
        yield "frequencies", self.frequencies in _REDUCTIONS, f"one of {', '.join(_REDUCTIONS)}"

    @property
    def speed(self) -> float:
        return 1500 / self.context

    @property
    def takes_positions(self) -> bool:
        return self.knows_position

    def logits(self, *inputs: Any) -> Any:
        from dsn_lite.papers.simplesleepnet.network import simplesleepnet

        sizes = {name: value for name, value in asdict(self).items() if name not in ("context", "knows_position")}
        return simplesleepnet(*inputs, **sizes)


@dataclass(frozen=True)
class _Baseline(Architecture):
    context: int = 21

    epochs_per_second: ClassVar[float]
    function: ClassVar[str]  # in baselines.py
    stages_whole_window = pads_with_zeros = True
    not_sizes = ("authors_layers",)

    @property
    def speed(self) -> float:
        return self.epochs_per_second / self.context

    def logits(self, *inputs: Any) -> Any:
        from dsn_lite.papers.simplesleepnet import baselines

        sizes = {name: value for name, value in asdict(self).items() if name != "context"}
        return getattr(baselines, self.function)(*inputs, **sizes)


@dataclass(frozen=True)
class DeepSleepNet(_Baseline, kind="deepsleepnet"):
    filters: int = 32
    units: int = 512
    dropout: float = 0.5

    epochs_per_second, function = 300, "deepsleepnet"
    stored_names = (("fine_", "fine"), ("coarse_", "coarse"))


@dataclass(frozen=True)
class SeqSleepNet(_Baseline, kind="seqsleepnet"):
    authors_layers: bool = False
    filters: int = 32
    units: int = 64
    dropout: float = 0.25

    epochs_per_second, function = 1000, "seqsleepnet"


@dataclass(frozen=True)
class MixedNetwork(_Baseline, kind="mixed-nn"):
    authors_layers: bool = False
    features: int = 300
    units: int = 200
    dropout: float = 0.5

    epochs_per_second, function = 6000, "mixed_network"


@dataclass(frozen=True)
class Chambon(_Baseline, kind="chambon"):
    filters: int = 8
    dropout: float = 0.5

    epochs_per_second, function = 200, "chambon"
    stages_whole_window = False


@dataclass(frozen=True)
class Tsinalis(_Baseline, kind="tsinalis"):
    authors_layers: bool = False
    filters: int = 20
    features: int = 50

    epochs_per_second, function = 120, "tsinalis"
    stages_whole_window = False
