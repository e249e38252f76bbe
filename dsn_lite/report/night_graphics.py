"""The night report's drawings, as SVG paths and one PNG. Matplotlib would take longer than the staging does."""

import io

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from dsn_lite.metrics.calibration import Floats
from dsn_lite.psg.hypnogram import UNSCORED
from dsn_lite.report.night_plots import TOP_DOWN

SPECTRUM_HZ = 25
TRACE_POINTS = 1500
_SEGMENT_SECONDS = 4
# Points of the viridis colour map.
_SHADES = np.array([(68, 1, 84), (65, 68, 135), (42, 120, 142), (34, 168, 132), (122, 209, 81), (253, 231, 37)])


def rows_of(stages: NDArray[np.integer]) -> NDArray[np.integer]:
    """Each stage's row in the hypnogram, from the top."""
    return np.argsort(TOP_DOWN)[stages]


def hypnogram_path(stages: NDArray[np.integer]) -> str:
    """An epoch is 1 wide and a row 1 high. The line breaks where there is no stage."""
    starts = np.flatnonzero(np.diff(stages, prepend=UNSCORED - 1)).tolist()
    steps = []
    for start, stop in zip(starts, [*starts[1:], len(stages)], strict=True):
        if stages[start] != UNSCORED:
            joined = start and stages[start - 1] != UNSCORED
            steps.append(f"{'V' if joined else f'M{start} '}{rows_of(stages[start]) + 0.5}H{stop}")
    return "".join(steps)


def area_path(heights: Floats) -> str:
    """From the bottom of a box 100 high up to each epoch's share."""
    return (
        "M0 100"
        + "".join(f"V{top}h1" for top in np.rint(100 * (1 - np.nan_to_num(heights))).astype(int).tolist())
        + "V100z"
    )


def trace_path(values: Floats, full_scale: float) -> str:
    """One epoch in a box `TRACE_POINTS` wide and 200 high. Each bin keeps its extremes in order, so no peak is lost."""
    bins = values[
        np.linspace(0, len(values), TRACE_POINTS * max(1, -(-len(values) // TRACE_POINTS)), endpoint=False).astype(int)
    ]
    bins = bins.reshape(TRACE_POINTS // 2, -1)
    extremes = np.take_along_axis(bins, np.sort([bins.argmin(axis=1), bins.argmax(axis=1)], axis=0).T, axis=1).ravel()
    heights = np.rint(100 - 200 * np.clip((extremes - np.median(values)) / full_scale, -0.5, 0.5)).astype(int)
    return f"M0 {heights[0]}l1 " + " 1 ".join(map(str, np.diff(heights).tolist()))


def spectrogram_png(epochs: Floats, rate: float, usable: NDArray[np.bool_]) -> bytes:
    """Welch's estimate for each epoch, 0 to `SPECTRUM_HZ`, shaded from its 2nd to its 99.5th percentile in dB."""
    length = round(_SEGMENT_SECONDS * rate)
    power = np.zeros((len(epochs), _SEGMENT_SECONDS * SPECTRUM_HZ), np.float32)
    known, window = min(power.shape[1], length // 2), np.hanning(length).astype(np.float32)
    for start in range(0, epochs.shape[1] - length + 1, length // 2):
        segment = epochs[:, start : start + length]
        centred = (segment - segment.mean(axis=1, keepdims=True)).astype(np.float32)
        power[:, :known] += np.abs(np.fft.rfft(centred * window)[:, 1 : known + 1]) ** 2
    level = np.log10(power + 1e-30)
    low, high = np.percentile(level[usable if usable.any() else slice(None), :known], (2, 99.5))
    stops = np.linspace(low, high + 1e-6, len(_SHADES))
    pixels = np.stack([np.interp(level, stops, shade) for shade in _SHADES.T], axis=-1).astype(np.uint8)
    pixels[~usable] = pixels[:, known:] = (227, 230, 234)
    buffer = io.BytesIO()
    Image.fromarray(np.ascontiguousarray(pixels.swapaxes(0, 1)[::-1])).save(buffer, "PNG", compress_level=1)
    return buffer.getvalue()
