"""How a model is trained, as data. One loop runs every recipe."""

from dataclasses import dataclass, replace

from dsn_lite.datasets.dataset import Night
from dsn_lite.errors import collected_warnings
from dsn_lite.models.model import Model
from dsn_lite.models.settings import Settings
from dsn_lite.psg.channels import Kind
from dsn_lite.psg.montage import Slot


@dataclass(frozen=True, kw_only=True)
class Recipe(Settings, kind="recipe"):
    """A *pass* presents the training set once; "epoch" is kept for 30 s of sleep.

    Attributes:
        optimizer: `adam`, or `sgd`, which has a momentum of 0.9.
        decay_every: After so many passes the learning rate falls to a tenth.
        monitor: The validation measure that picks the best weights: `loss`, `accuracy` or `weighted_f1`.
        patience: Validations without a new best after which training stops.
        max_steps: Ends each pass after so many batches.
        balance: Oversample every stage to the size of the largest, from its windows and their negations.
        smoothing: `uniform` or `conditional`, mixed into the targets with the weight `alpha`.
        counts_everything: Count the conditional matrix over all nights, test nights included.
        channel_dropout: The chance that a window has 1 to all of its channels set to zero.
        channel_count: How each batch's number of channels is drawn: `uniform`, or `harmonic` for 1/n.
    """

    optimizer: str = "adam"
    learning_rate: float = 1e-3
    decay_every: int | None = None
    batch_size: int
    max_passes: int
    validations_per_pass: int = 1
    monitor: str
    patience: int
    max_steps: int | None = None
    balance: bool = False
    smoothing: str | None = None
    alpha: float = 0.0
    counts_everything: bool = False
    channel_dropout: float = 0.0
    channel_count: str | None = None

    def learning_rate_in(self, pass_index: int) -> float:
        return self.learning_rate * 0.1 ** (pass_index // self.decay_every if self.decay_every else 0)


@dataclass(frozen=True)
class Preset:
    """A model without weights, its paper's recipe, and that recipe cut down for small simulated sets."""

    model: Model
    recipe: Recipe
    simulation: Recipe

    @property
    def fine_tuning(self) -> Recipe:
        return replace(self.recipe, learning_rate=self.recipe.learning_rate / 10)

    def for_night(self, night: Night) -> "Preset":
        """A model whose channels are `()` takes as many of each kind as this night of its data set has."""
        if self.model.channels != ():
            return self
        with collected_warnings(quietly=True):
            kinds = [derivation.kind for derivation in night.offer(night.open()).derivations]
        return replace(self, model=replace(self.model, channels=tuple(Slot(kind, ()) for kind in kinds or [Kind.EEG])))
