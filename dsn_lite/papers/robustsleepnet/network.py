"""RobustSleepNet (section II-D), as the authors released it."""

from dsn_lite.layers.attention import AttentionPool
from dsn_lite.layers.backend import Tensor, keras, ops
from dsn_lite.layers.network import Network, split_leading
from dsn_lite.layers.recurrent import SkipGRU, bidirectional_gru
from dsn_lite.layers.spectrogram import FLOOR, LogSpectrogram
from dsn_lite.layers.starting_weights import Dense, uniform_logits


class RobustSleepNet(Network):
    def __init__(self, heads: int, skips_flat: bool) -> None:
        super().__init__()
        self.skips_flat = skips_flat
        self.spectrogram = LogSpectrogram(128, 60)
        self.filters = Dense(32, name="filters")
        self.channel_attention = AttentionPool(30, heads, name="channel_attention")
        self.frame_gru = bidirectional_gru(64, "frame_gru", short=True)
        self.projection = Dense(50, name="projection")
        self.frame_attention = AttentionPool(25, name="frame_attention")
        self.sequence = [SkipGRU(50, f"sequence_{index}") for index in range(2)]
        self.dropout = keras.layers.Dropout(0.5, name="dropout")
        self.logits = uniform_logits()

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        """Only the spectrogram, (epochs, frames, channels, bins): all after it depends on the window."""
        return ops.transpose(self.spectrogram(ops.clip(epochs, -20, 20) / 20), (0, 2, 1, 3))

    def head(self, windows: Tensor, training: bool = False) -> Tensor:
        sequences = self.epoch_features(windows, training)
        for layer in self.sequence:
            sequences = self.dropout(layer(sequences), training=training)
        return self.logits(sequences)

    def epoch_features(self, windows: Tensor, training: bool = False) -> Tensor:
        _, context, frames, channels, bins = ops.shape(windows)
        usable = self._usable(windows)
        spectra = self.filters(ops.reshape(self.standardise(windows, usable), (-1, bins)))
        spectra = ops.reshape(spectra, (-1, channels, spectra.shape[-1]))
        mixed = self.channel_attention(spectra, usable=ops.reshape(usable, (-1, channels)))
        states = self.frame_gru(self.dropout(split_leading(mixed, frames), training=training))
        return split_leading(self.frame_attention(self.projection(self.dropout(states, training=training))), context)

    @staticmethod
    def standardise(windows: Tensor, usable: Tensor) -> Tensor:
        """Each channel and bin over the window's usable frames, with the sample deviation (section II-D1)."""
        count = ops.sum(usable, axis=(1, 2), keepdims=True)
        centred = (windows - ops.sum(windows * usable, axis=(1, 2), keepdims=True) / ops.maximum(count, 1)) * usable
        variance = ops.sum(ops.square(centred), axis=(1, 2), keepdims=True) / ops.maximum(count - 1, 1)
        return centred * (1 / (ops.sqrt(variance) + 1e-15))

    def _usable(self, windows: Tensor) -> Tensor:
        """1 for each frame of each channel that counts, as (windows, context, frames, channels, 1)."""
        peak = ops.max(windows, axis=-1, keepdims=True)
        return ops.cast(peak > FLOOR + 1, "float32") if self.skips_flat else ops.ones_like(peak)
