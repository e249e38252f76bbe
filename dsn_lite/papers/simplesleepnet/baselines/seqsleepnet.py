"""SeqSleepNet (Phan et al. 2019), as SimpleSleepNet's authors ran it."""

from dsn_lite.layers.attention import AttentionPool
from dsn_lite.layers.backend import Tensor, keras
from dsn_lite.layers.recurrent import bidirectional_gru
from dsn_lite.layers.starting_weights import uniform_logits
from dsn_lite.papers.simplesleepnet.baselines.parts import DECAY
from dsn_lite.papers.simplesleepnet.spectra import FilterBank, SpectralNetwork, by_frame


class SeqSleepNet(SpectralNetwork):
    def __init__(self, context: int, authors_layers: bool) -> None:
        super().__init__(context)
        self.authors_layers, decay = authors_layers, 0.0 if authors_layers else DECAY
        self.filters = FilterBank(32)
        self.norm = keras.layers.BatchNormalization(momentum=0.9, epsilon=1e-5, name="norm")
        self.frame_gru = bidirectional_gru(64, "frame_gru", short=True, decay=decay)
        self.attention = AttentionPool(64, glorot=True, name="attention")
        self.sequence = bidirectional_gru(64, "sequence", decay=decay)
        self.dropout = keras.layers.Dropout(0.25, name="dropout")
        self.logits = uniform_logits(kernel_regularizer=keras.regularizers.L2(decay) if decay else None)

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        bands = self.filters(self.spectra(epochs))
        if self.authors_layers:  # The channels share each band's statistics.
            frames = self.dropout(by_frame(self.norm(bands, training=training)), training=training)
        else:
            frames = self.norm(by_frame(bands), training=training)
        return self.attention(self.dropout(self.frame_gru(frames), training=training))

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        return self.logits(self.dropout(self.sequence(features), training=training))
