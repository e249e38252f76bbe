"""SeqSleepNet (Phan et al. 2019), as SimpleSleepNet's authors ran it."""

from dsn_lite.layers.attention import AttentionPool
from dsn_lite.layers.backend import Tensor, keras
from dsn_lite.layers.network import logits_layer
from dsn_lite.layers.recurrent import bidirectional_gru
from dsn_lite.papers.simplesleepnet.baselines.parts import DECAY
from dsn_lite.papers.simplesleepnet.spectra import FilterBank, SpectralNetwork, by_frame


class SeqSleepNet(SpectralNetwork):
    def __init__(self) -> None:
        super().__init__()
        self.filters = FilterBank(32)
        self.norm = keras.layers.BatchNormalization(momentum=0.9, epsilon=1e-5, name="norm")
        self.frame_gru = bidirectional_gru(64, "frame_gru", short=True, decay=DECAY)
        self.attention = AttentionPool(64, name="attention")
        self.sequence = bidirectional_gru(64, "sequence", decay=DECAY)
        self.dropout = keras.layers.Dropout(0.25, name="dropout")
        self.logits = logits_layer(kernel_regularizer=keras.regularizers.L2(DECAY))

    def encode(self, epochs: Tensor, positions: Tensor, training: bool = False) -> Tensor:
        frames = self.norm(by_frame(self.filters(self.spectra(epochs))), training=training)
        return self.attention(self.dropout(self.frame_gru(frames), training=training))

    def head(self, features: Tensor, training: bool = False) -> Tensor:
        return self.logits(self.dropout(self.sequence(features), training=training))
