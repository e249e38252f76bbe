"""The five baselines of section III-A. `architecture.py` has the sizes at which SimpleSleepNet's authors ran them.

The presets set `authors_layers`. Stored models without it must still load, so their layers are kept too.
"""

from functools import partial

from dsn_lite.layers.attention import AttentionPool
from dsn_lite.layers.backend import Tensor, keras
from dsn_lite.layers.convolution import Convolution
from dsn_lite.layers.dense import Linear, features_layer, logits_layer
from dsn_lite.layers.dropout import Dropouts
from dsn_lite.layers.graph import in_turn
from dsn_lite.layers.initializers import uniform_kernel
from dsn_lite.layers.mixing import ChannelMixing, FilterBank
from dsn_lite.layers.recurrent import bidirectional_gru, bidirectional_lstm
from dsn_lite.layers.reshaping import (
    ByFrame,
    ChannelsFromBatch,
    ChannelsIntoBatch,
    IntoWindows,
    JoinEpochs,
    MergeIntoBatch,
    SwapAxes,
)
from dsn_lite.layers.standardise import Clip, Standardise
from dsn_lite.layers.two_branches import Conv, Pool, branch
from dsn_lite.papers.simplesleepnet.network import spectra_of_each_epoch

# The authors' settings name this L2 factor, but their program never applies it. Only networks without `authors_layers`
# do.
_DECAY = 1e-3 / 2


def deepsleepnet(windows: Tensor, *, filters: int, units: int, dropout: float) -> Tensor:
    """Supratak et al. 2017."""
    logits = logits_layer(Linear)
    cnn = partial(branch, dropout=dropout, momentum=0.9, kernels=uniform_kernel)
    fine = cnn(
        "fine",
        first=Conv(filters, kernel=50, stride=6),
        first_pool=Pool(size=8, stride=7),
        later=Conv(2 * filters, kernel=8),
        last_pool=Pool(size=4, stride=4),
    )
    coarse = cnn(
        "coarse",
        first=Conv(filters, kernel=200, stride=50),
        first_pool=Pool(size=4, stride=3),
        later=Conv(2 * filters, kernel=6),
        last_pool=Pool(size=2, stride=1),
    )
    first_lstm, second_lstm = (bidirectional_lstm(units, name=f"sequence_{index}") for index in range(2))
    shortcut = Linear(2 * units, name="shortcut")
    drop = Dropouts(dropout)

    signals = SwapAxes(name="channels_last")(_each_epoch_standardised(windows))
    summaries = keras.layers.Concatenate(name="concatenate")([in_turn(fine, signals), in_turn(coarse, signals)])
    sequence = drop(drop(IntoWindows(name="each_window")([summaries, windows])), "dropout_2")  # twice, as released
    states = drop(second_lstm(drop(first_lstm(sequence), "dropout_3")), "dropout_4")
    summed = keras.layers.Add(name="add")([states, shortcut(sequence)])
    return logits(features_layer()(drop(summed, "dropout_5")))


def seqsleepnet(windows: Tensor, *, filters: int, units: int, dropout: float, authors_layers: bool) -> Tensor:
    """Phan et al. 2019."""
    decay = 0.0 if authors_layers else _DECAY
    filter_bank, by_frame = FilterBank(filters, name="filters"), ByFrame(name="by_frame")
    norm = keras.layers.BatchNormalization(momentum=0.9, epsilon=1e-5, name="norm")
    frame_gru = bidirectional_gru(units, name="frame_gru", decay=decay)
    attention = AttentionPool(context=units, glorot=True, name="attention")
    sequence_gru = bidirectional_gru(units, name="sequence", decay=decay)
    drop = Dropouts(dropout)
    logits = logits_layer(Linear, kernel_regularizer=keras.regularizers.L2(decay) if decay else None)

    bands = filter_bank(spectra_of_each_epoch(windows))
    # In the authors' network, the channels share each band's statistics.
    frames = drop(by_frame(norm(bands))) if authors_layers else norm(by_frame(bands))
    summaries = attention(drop(frame_gru(frames), "frame_dropout" if authors_layers else None))
    sequence = sequence_gru(IntoWindows(name="each_window")([summaries, windows]))
    return logits(features_layer()(drop(sequence, "sequence_dropout")))


def mixed_network(windows: Tensor, *, features: int, units: int, dropout: float, authors_layers: bool) -> Tensor:
    """The Mixed Neural Network of Dong et al. 2018."""
    dense_layers = [Linear(features, "relu", name=f"dense_{index}") for index in range(2)]
    drop = Dropouts(0.3, "dense_dropout")
    lstm = bidirectional_lstm(units, name="sequence")
    last_dropout = keras.layers.Dropout(dropout, name="dropout")
    logits = logits_layer(Linear)

    values = Standardise(windows.shape[1], name="standardise")(MergeIntoBatch(name="each_epoch")(windows))
    # The zero padding beyond a night's ends gives extreme values in some features, which would saturate the LSTM.
    values = Clip(limit=10, name="clip")(keras.layers.Flatten(name="flatten", autocast=False)(values))
    for dense, name in zip(dense_layers, (None, "dense_dropout_1"), strict=True):
        values = dense(drop(values, name)) if authors_layers else drop(dense(values), name)
    sequence = lstm(IntoWindows(name="each_window")([values, windows]))
    return logits(features_layer()(last_dropout(sequence)))


def chambon(windows: Tensor, *, filters: int, dropout: float) -> Tensor:
    """Chambon et al. 2018."""
    logits = logits_layer(Linear)
    layers = [
        JoinEpochs(name="join_epochs"),
        ChannelMixing(name="mixing"),
        ChannelsIntoBatch(name="each_channel"),
        Convolution(filters, kernel_size=65, padding="same", activation="relu", name="convolution_0"),
        keras.layers.MaxPooling1D(pool_size=16, strides=16, name="pool_0"),
        Convolution(filters, kernel_size=65, padding="same", activation="relu", name="convolution_1"),
        keras.layers.MaxPooling1D(pool_size=16, strides=16, name="pool_1"),
        ChannelsFromBatch(windows.shape[2], name="flatten"),
        keras.layers.Dropout(dropout, name="dropout"),
        features_layer(),
        logits,
    ]
    return in_turn(layers, IntoWindows(name="each_window")([_each_epoch_standardised(windows), windows]))


def tsinalis(windows: Tensor, *, filters: int, features: int, authors_layers: bool) -> Tensor:
    """Tsinalis et al. 2016. With `authors_layers` the first convolution mixes the channels, else a dense layer does."""
    logits = logits_layer(Linear)
    options = {"activation": "relu", "kernel_regularizer": None if authors_layers else keras.regularizers.L2(_DECAY)}
    layers = [
        JoinEpochs(name="join_epochs"),
        SwapAxes(name="channels_last") if authors_layers else ChannelsIntoBatch(name="each_channel"),
        Convolution(filters, kernel_size=200, name="convolution_0", **options),
        keras.layers.MaxPooling1D(pool_size=20, strides=10, name="pool_0"),
        Convolution(20 * filters, kernel_size=30, name="convolution_1", **options),
        keras.layers.MaxPooling1D(pool_size=10, strides=2, name="pool_1"),
        ChannelsFromBatch(1 if authors_layers else windows.shape[2], name="flatten"),
        Linear(features, name="dense_0", **options),
        Linear(features, name="dense_1", **options),
        features_layer(),
        logits,
    ]
    return in_turn(layers, IntoWindows(name="each_window")([_each_epoch_standardised(windows), windows]))


def _each_epoch_standardised(windows: Tensor) -> Tensor:
    epochs = Clip(limit=500, scale=500, name="clip")(MergeIntoBatch(name="each_epoch")(windows))
    return Standardise(windows.shape[1], pooled=(2,), name="standardise")(epochs)
