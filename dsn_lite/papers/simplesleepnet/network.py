"""SimpleSleepNet's network: section II-C, as the authors released it.

`SimpleArchitecture` has their sizes, and explains the settings. Every ablation of Table IV is one of them.
"""

from dsn_lite.layers.attention import AttentionPool
from dsn_lite.layers.backend import Tensor, keras
from dsn_lite.layers.dense import Linear, features_layer, logits_layer
from dsn_lite.layers.dropout import Dropouts
from dsn_lite.layers.graph import in_turn
from dsn_lite.layers.mixing import ChannelMixing, FilterBank
from dsn_lite.layers.position import PERIODS, PositionalEmbedding
from dsn_lite.layers.recurrent import SkipGRU, bidirectional_gru
from dsn_lite.layers.reshaping import ByFrame, IntoWindows, MergeIntoBatch
from dsn_lite.layers.spectrogram import LogSpectrogram
from dsn_lite.layers.standardise import Clip, Standardise


def simplesleepnet(
    windows: Tensor,
    positions: Tensor | None = None,
    *,
    frequencies: str,
    filters: int,
    recombines: bool,
    units: int,
    attends: bool,
    attention_context: int | None,
    layers: int,
    skips: bool,
    dropout: float,
) -> Tensor:
    """Stage every epoch of a window."""
    reductions = []
    if frequencies != "all":
        reductions.append((Linear if frequencies == "linear" else FilterBank)(filters, name="filters"))
    if recombines:
        reductions.append(ChannelMixing(name="mixing"))
    frame_gru = bidirectional_gru(units, name="frame_gru")
    if attends:
        pool = AttentionPool(context=attention_context or units, glorot=True, name="attention")
    else:
        pool = keras.layers.GlobalAveragePooling1D(name="average")
    embedding = []
    if positions is not None:
        embedding = [PositionalEmbedding(name="embed_position"), Linear(len(PERIODS), "relu", name="position")]
    recurrent = SkipGRU if skips else bidirectional_gru
    sequence_grus = [recurrent(units, name=f"sequence_{index}") for index in range(layers)]
    drop = Dropouts(dropout)
    logits = logits_layer(Linear)

    # Sections II-C1 and II-C2: the spectrogram, with fewer frequencies and recombined channels.
    frames = ByFrame(name="by_frame")(in_turn(reductions, spectra_of_each_epoch(windows)))

    # Sections II-C3 and II-C4: a GRU with attention sums up each epoch, and its place in the night is appended.
    summaries = pool(drop(frame_gru(drop(frames)), "frame_dropout"))
    if positions is not None:
        places = in_turn(embedding, MergeIntoBatch(name="each_position")(positions))
        summaries = keras.layers.Concatenate(name="add_position")([summaries, places])

    # Section II-C5: the sequence encoder, and the classifier.
    sequence = IntoWindows(name="each_window")([summaries, windows])
    for index, gru in enumerate(sequence_grus):
        sequence = drop(gru(sequence), f"sequence_dropout_{index}")
    return logits(features_layer()(sequence))


def spectra_of_each_epoch(windows: Tensor) -> Tensor:
    """Compute the standardised spectrograms, (epochs, channels, frames, bins)."""
    steps = [
        MergeIntoBatch(name="each_epoch"),
        Clip(limit=500, scale=500, name="clip"),
        LogSpectrogram(length=256, hop=100, name="spectrogram"),
        Standardise(context=windows.shape[1], pooled=(2,), name="standardise"),
    ]
    return in_turn(steps, windows)
