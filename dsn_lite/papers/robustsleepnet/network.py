"""RobustSleepNet's network: section II-D, as the authors released it."""

from dsn_lite.layers.attention import AttentionPool
from dsn_lite.layers.backend import Tensor, ops
from dsn_lite.layers.network import Network, dropout_layers
from dsn_lite.layers.recurrent import SkipGRU, bidirectional_gru
from dsn_lite.layers.reshaping import SplitFromBatch, SwapAxes
from dsn_lite.layers.spectrogram import LogSpectrogram
from dsn_lite.layers.standardise import Clip, StandardiseWindow
from dsn_lite.layers.starting_weights import Dense, uniform_logits


class RobustSleepNet(Network):
    """Stages every epoch of a window from any number of channels, which attention recombines into `heads`."""

    def __init__(self, heads: int, skips_flat: bool) -> None:
        super().__init__()
        self.clip = Clip(limit=20, scale=20)
        self.spectrogram = LogSpectrogram(length=128, hop=60)
        self.frames_first = SwapAxes(name="frames_first")
        self.standardise = StandardiseWindow(skips_flat=skips_flat)
        self.filters = Dense(units=32, name="filters")
        self.channel_attention = AttentionPool(context=30, heads=heads, name="channel_attention")
        self.by_epoch = SplitFromBatch(name="by_epoch")
        self.frame_gru = bidirectional_gru(units=64, name="frame_gru", short=True)
        self.projection = Dense(units=50, name="projection")
        self.frame_attention = AttentionPool(context=25, name="frame_attention")
        self.by_window = SplitFromBatch(name="by_window")
        self.sequence = [SkipGRU(units=50, name=f"sequence_{index}") for index in range(2)]
        self.drop = dropout_layers(0.5, "dropout", "frame_dropout", "sequence_dropout_0", "sequence_dropout_1")
        self.logits = uniform_logits()

    def encode(self, epochs: Tensor, positions: Tensor, training: bool | None = False) -> Tensor:
        """Compute only the spectrogram, (epochs, frames, channels, bins): all after it depends on the window."""
        return self.frames_first(self.spectrogram(self.clip(epochs)))

    def head(self, windows: Tensor, training: bool | None = False) -> Tensor:
        sequences = self.epoch_features(windows, training)
        for gru, dropout in zip(self.sequence, self.drop[2:], strict=True):
            sequences = dropout(gru(sequences), training=training)
        return self.logits(self.features(sequences))

    def epoch_features(self, windows: Tensor, training: bool | None = False) -> Tensor:
        """Apply the paper's epoch encoder, which gives (windows, context, 50)."""
        _, context, frames, _, _ = ops.shape(windows)
        spectra, usable = self.standardise(windows)
        recombined = self.channel_attention(self.filters(spectra), usable=usable)
        states = self.frame_gru(self.drop[0](self.by_epoch(recombined, size=frames), training=training))
        summary = self.frame_attention(self.projection(self.drop[1](states, training=training)))
        return self.by_window(summary, size=context)
