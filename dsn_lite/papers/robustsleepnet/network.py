"""RobustSleepNet's network: section II-D, as the authors released it. `RobustArchitecture` has their sizes."""

from dsn_lite.layers.attention import AttentionPool
from dsn_lite.layers.backend import Tensor
from dsn_lite.layers.dense import Linear, features_layer, logits_layer
from dsn_lite.layers.dropout import Dropouts
from dsn_lite.layers.recurrent import SkipGRU, bidirectional_gru
from dsn_lite.layers.reshaping import IntoWindows, MergeIntoBatch, SplitFromBatch, SwapAxes
from dsn_lite.layers.spectrogram import LogSpectrogram
from dsn_lite.layers.standardise import Clip, StandardiseWindow


def robustsleepnet(
    windows: Tensor,
    *,
    filters: int,
    heads: int,
    epoch_units: int,
    features: int,
    units: int,
    layers: int,
    dropout: float,
    skips_flat: bool,
) -> Tensor:
    """Stage every epoch of a window from any number of channels."""
    reduce_frequencies = Linear(filters, name="filters")
    channel_attention = AttentionPool(context=30, heads=heads, name="channel_attention")
    frame_gru = bidirectional_gru(epoch_units, name="frame_gru")
    projection = Linear(features, name="projection")
    frame_attention = AttentionPool(context=25, name="frame_attention")
    sequence_grus = [SkipGRU(units, name=f"sequence_{index}") for index in range(layers)]
    drop = Dropouts(dropout)
    logits = logits_layer(Linear)

    # Each channel's spectrogram, standardised over its window.
    epochs = Clip(limit=20, scale=20, name="clip")(MergeIntoBatch(name="each_epoch")(windows))
    spectra = SwapAxes(name="frames_first")(LogSpectrogram(length=128, hop=60, name="spectrogram")(epochs))
    spectra = IntoWindows(name="each_window")([spectra, windows])
    frames, usable = StandardiseWindow(skips_flat=skips_flat, name="standardise")(spectra)

    # The epoch encoder. Attention recombines each frame's channels into `heads`, and then sums up the frames.
    frames = channel_attention(reduce_frequencies(frames), usable=usable)
    frames = SplitFromBatch(name="by_epoch")(frames, size=spectra.shape[2])
    states = drop(frame_gru(drop(frames)), "frame_dropout")
    summaries = frame_attention(projection(states))

    # The sequence encoder, and the classifier.
    sequence = IntoWindows(name="by_window")([summaries, spectra])
    for index, gru in enumerate(sequence_grus):
        sequence = drop(gru(sequence), f"sequence_dropout_{index}")
    return logits(features_layer()(sequence))
