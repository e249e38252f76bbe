"""The sizes that a stored model names. Reading them needs no TensorFlow."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, ClassVar

from dsn_lite.models.model import Architecture

if TYPE_CHECKING:
    from dsn_lite.layers.network import Network


@dataclass(frozen=True)
class SimpleArchitecture(Architecture, kind="simplesleepnet"):
    """`frequencies` are reduced by a `linear` layer, by a filter `bank`, or kept (`all`).

    The attention's context is `units` wide, unless `attention_context` is given.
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

    stages_whole_window = pads_with_zeros = True

    @property
    def speed(self) -> float:
        return 1500 / self.context

    @property
    def takes_positions(self) -> bool:
        return self.knows_position

    def create(self) -> "Network":
        from dsn_lite.papers.simplesleepnet.network import SimpleSleepNet

        return SimpleSleepNet(**asdict(self))


@dataclass(frozen=True)
class _Baseline(Architecture):
    context: int = 21

    epochs_per_second: ClassVar[float]
    stages_whole_window = pads_with_zeros = True

    @property
    def speed(self) -> float:
        return self.epochs_per_second / self.context


@dataclass(frozen=True)
class _RevisedBaseline(_Baseline):
    """Without `authors_layers`, it is the network that version 0.1 trained and stored."""

    authors_layers: bool = False


class DeepSleepNet(_Baseline, kind="deepsleepnet"):
    epochs_per_second = 300

    def create(self) -> "Network":
        from dsn_lite.papers.simplesleepnet import baselines

        return baselines.DeepSleepNet(self.context)


class SeqSleepNet(_RevisedBaseline, kind="seqsleepnet"):
    epochs_per_second = 1000

    def create(self) -> "Network":
        from dsn_lite.papers.simplesleepnet import baselines

        return baselines.SeqSleepNet(self.context, self.authors_layers)


class MixedNetwork(_RevisedBaseline, kind="mixed-nn"):
    epochs_per_second = 6000

    def create(self) -> "Network":
        from dsn_lite.papers.simplesleepnet import baselines

        return baselines.MixedNetwork(self.context, self.authors_layers)


class Chambon(_Baseline, kind="chambon"):
    epochs_per_second = 200
    stages_whole_window = False

    def create(self) -> "Network":
        from dsn_lite.papers.simplesleepnet import baselines

        return baselines.Chambon(self.context)


class Tsinalis(_RevisedBaseline, kind="tsinalis"):
    epochs_per_second = 120
    stages_whole_window = False

    def create(self) -> "Network":
        from dsn_lite.papers.simplesleepnet import baselines

        return baselines.Tsinalis(self.context, self.authors_layers)
