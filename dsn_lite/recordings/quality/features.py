"""Features of a lead in each epoch, which depend on neither its unit nor its sampling rate."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from dsn_lite._util.parallel import in_parallel
from dsn_lite.recordings.hypnogram import EPOCH_SECONDS
from dsn_lite.recordings.quality.lost_samples import lost_share

Floats = NDArray[np.floating]
Spectra = NDArray[np.complexfloating]

CELL_HZ = 0.5
CELLS = 40  # bands of `CELL_HZ` up to 20 Hz, which every usable sampling rate can hold
LEAST_SPIKINESS = 3.3  # No ECG has less, so the costly search for a heartbeat skips such epochs.
_BINS_A_CELL = round(CELL_HZ * EPOCH_SECONDS)
# Hum is a spectral line, with this many times the power 1 to 2 Hz to either side. No brain rhythm is so narrow.
_LINE_HEIGHT = 10
_LINE_REACH = 4  # cells
_LOWEST_LINE = 6  # the cell of 3 Hz; slow waves and sweat lie below
# Waveforms are analysed at this rate, in blocks of 2 s. Each block holds a heartbeat, at 30 a minute or more.
_RATE = 64
_BLOCK = 2 * _RATE
_AROUND_A_BEAT = np.arange(-10, 22)  # samples: the QRS complex and the T wave
_AROUND_A_SHARP_POP = np.arange(-_RATE, _RATE, 2)
_AROUND_A_ROUND_POP = 3 * _AROUND_A_SHARP_POP
_POPS_TRIED = 3
_COMPARED_BINS = slice(2 * _BINS_A_CELL, CELLS * _BINS_A_CELL)
_EPOCHS_BACK = 4  # so a repeat is found up to 135 s later
# Exact copies are found by a mark for each half-second: a hash of 16 samples that lie at least 10 ms apart.
_MARKS, _MARK_RATE = 2 * EPOCH_SECONDS, 100
_AROUND_A_MARK = np.arange(-8, 8)
_MARK_WEIGHTS = np.sin(np.arange(1, len(_AROUND_A_MARK) + 1))  # no two sums of whole multiples of them are equal
_COPIED_WITHIN = 30  # epochs. Over a whole night, a coarse converter gives some marks twice by chance.
# Samples in one step. Few enough to stay in the processor's cache, and to bound the memory.
_STEP_SAMPLES = 1 << 19
_TINY = np.float32(1e-20)


@dataclass(frozen=True, eq=False)
class Features:
    """A lead's features, with one row per epoch. Most of them describe the signal after mains hum is removed.

    Attributes:
        hum: The power in narrow spectral lines, divided by the remaining power.
        emptiness: The total power, divided by the remaining power above 3 Hz. This also finds hum that a rate of 50 Hz
            has aliased to a slow drift.
        spectrum: The natural logarithm of the power in each cell.
        kurtosis: The kurtosis of the slope. Gaussian noise has 3, and the brain's bursts give more.
        sharp_pop: How many times the most abrupt transient exceeds the peaks around it.
        round_pop: The same for the tallest transient, however smoothly it rises.
        amplitude: The mean absolute value, which is only comparable between the epochs of one lead.
        spikiness: The slope that is reached in nearly every 2 s, divided by the mean slope.
        heartbeat: The share of the signal around those slopes that is one repeated shape, or 0 without spikes.
        squareness: The mean absolute value divided by the standard deviation: 0.8 in noise, and 1 in a square wave.
        stalls: The share of samples that were lost, and so repeat the one before or hold a fill value.
        silences: How many times the most active half-seconds exceed the quietest.
        echo: The correlation with the previous epochs at the best lag, with all frequencies weighted equally.
        copies: The share of its peaks whose exact samples already occurred within the last 15 minutes.
    """

    hum: Floats
    emptiness: Floats
    spectrum: Floats
    kurtosis: Floats
    sharp_pop: Floats
    round_pop: Floats
    amplitude: Floats
    spikiness: Floats
    heartbeat: Floats
    squareness: Floats
    stalls: Floats
    silences: Floats
    echo: Floats
    copies: Floats


def measure(epochs: NDArray[np.float64], chosen: NDArray[np.intp], converter_step: float = 0) -> Features:
    """Return the features of the chosen rows, of which none may be constant."""
    step, taper = max(1, _STEP_SAMPLES // epochs.shape[1]), _taper(epochs.shape[1])

    def measure_from(at: int) -> dict[str, np.ndarray]:
        rows = chosen[at : at + step]
        is_unbroken = rows[-1] - rows[0] == len(rows) - 1  # A slice needs no copy.
        return _of_each_epoch(epochs[rows[0] : rows[-1] + 1] if is_unbroken else epochs[rows], taper, converter_step)

    parts = list(in_parallel(measure_from, range(0, len(chosen), step)))
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    phases = columns.pop("phases")
    echoes = [_echo(phases, at, at + step) for at in range(0, len(phases), step)]
    return Features(echo=np.concatenate(echoes), copies=_copies(columns.pop("peak_marks")), **columns)


def _of_each_epoch(epochs: NDArray[np.float64], taper: Floats, converter_step: float) -> dict[str, np.ndarray]:
    """Compute the features that need no other epoch, and the `phases` and `peak_marks` that compare epochs."""
    # A large DC offset would use up the precision of float32, so it is removed before the conversion.
    centred = epochs.astype(np.result_type(epochs, np.float32))
    centred -= centred.mean(axis=1, keepdims=True)
    centred = centred.astype(np.float32, copy=False)
    centred *= taper
    scale = np.maximum(centred.max(axis=1), -centred.min(axis=1)) + _TINY
    centred *= 1 / scale[:, None]
    bins = np.fft.rfft(centred, norm="ortho")  # Without a norm, NumPy takes six times as long over 32-bit values.
    cells = _cell_powers(bins)
    lines, cleaned = _without_lines(cells)

    wave = _brain_band(bins, np.sqrt(cleaned / cells))
    slope = _difference(wave)
    size, steepness = np.abs(wave), np.abs(slope)
    steepest = np.sort(_block_peaks(steepness), axis=1)
    squares = np.square(slope[:, _RATE:-_RATE])  # without the taper
    loudness = np.sort(steepness[:, _RATE:-_RATE].reshape(len(wave), -1, _RATE // 2).sum(axis=2), axis=1)
    compared = bins[:, _COMPARED_BINS]
    sparse = centred[:, :: max(1, epochs.shape[1] // 500)].copy()
    spikiness = steepest[:, 3] / (steepness.mean(axis=1) + _TINY)
    heartbeat, is_spiky = np.zeros_like(spikiness), spikiness >= LEAST_SPIKINESS
    if is_spiky.any():
        heartbeat[is_spiky] = _repeated_share(wave[is_spiky], slope[is_spiky])
    return {
        "hum": lines / cleaned[:, 1:CELLS].sum(axis=1),
        "emptiness": cells.sum(axis=1) / cleaned[:, _LOWEST_LINE:CELLS].sum(axis=1),
        "spectrum": np.log(cleaned[:, :CELLS]),
        "kurtosis": np.vecdot(squares, squares) / squares.shape[1] / (squares.mean(axis=1) ** 2 + _TINY),
        "sharp_pop": _isolation(np.abs(_difference(slope)), _AROUND_A_SHARP_POP),
        "round_pop": _isolation(size, _AROUND_A_ROUND_POP),
        "amplitude": scale * size.mean(axis=1),
        "spikiness": spikiness,
        "heartbeat": heartbeat,
        "squareness": np.abs(sparse).mean(axis=1) / (sparse.std(axis=1) + _TINY),
        "stalls": lost_share(epochs, converter_step),
        "silences": loudness[:, -len(loudness.T) // 6] / (loudness[:, len(loudness.T) // 5] + _TINY),
        "phases": compared * (1 / (np.abs(compared) + _TINY)),
        "peak_marks": _peak_marks(epochs),
    }


def _echo(phases: Spectra, start: int, stop: int) -> Floats:
    """Return the phase correlation of each epoch from `start` to `stop` with the epochs before it.

    Neither hum nor a rhythm raises it, since each fills only a few of the frequencies. The earlier epochs are added
    up, so that a repeat which lies across two of them counts in full.
    """
    lead_in = min(start, _EPOCHS_BACK)
    phases = phases[start - lead_in : stop]
    earlier = np.zeros_like(phases)
    for back in range(1, _EPOCHS_BACK + 1):
        earlier[back:] += phases[:-back]
    length = _RATE * 32
    products = np.zeros((len(phases), length // 2 + 1), np.complex64)
    products[:, _COMPARED_BINS] = phases.conj() * earlier
    correlations = np.fft.irfft(products[lead_in:], length, norm="ortho")
    return correlations.max(axis=1) * length**0.5 / (2 * phases.shape[1])


def _peak_marks(epochs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Hash the samples around the peak of each half-second. A copy has the same peaks, wherever it begins."""
    count, length = epochs.shape
    block, spacing = length // _MARKS, max(1, length // (EPOCH_SECONDS * _MARK_RATE))
    peaks = epochs[:, : _MARKS * block].reshape(count, _MARKS, block).argmax(axis=2) + block * np.arange(_MARKS)
    places = peaks + length * np.arange(count)[:, None]
    samples = epochs.take(places[..., None] + spacing * _AROUND_A_MARK, mode="clip")
    marks = np.einsum("ems,s->em", samples, _MARK_WEIGHTS)
    return np.where(samples[..., 0] == samples[..., len(_AROUND_A_MARK) // 2], np.nan, marks)  # clipped, or stalled


def _copies(marks: NDArray[np.float64]) -> Floats:
    order = np.argsort(marks, axis=None, kind="stable")
    is_copy = (np.diff(marks.take(order)) == 0) & (np.diff(order) <= _COPIED_WITHIN * _MARKS)
    return np.bincount(order[1:][is_copy] // _MARKS, minlength=len(marks)) / _MARKS


def _taper(length: int) -> Floats:
    """Return a window that fades the first and last second, so that hum or drift does not leak across the spectrum."""
    seconds = (np.arange(length) + 0.5) * EPOCH_SECONDS / length
    from_an_end = np.minimum(seconds, EPOCH_SECONDS - seconds)
    return (np.sin(np.pi / 2 * np.minimum(from_an_end, 1)) ** 2).astype(np.float32)


def _cell_powers(bins: NDArray[np.complexfloating]) -> Floats:
    """Sum the power in each cell. Leftover bins go to the last cell, since 50 Hz hum at a rate of 100 Hz is there."""
    whole = bins.shape[1] // _BINS_A_CELL * _BINS_A_CELL
    parts = bins[:, :whole].view(np.float32).reshape(len(bins), -1, 2 * _BINS_A_CELL)
    cells = np.einsum("ecp,ecp->ec", parts, parts) + _TINY
    cells[:, -1] += np.square(np.abs(bins[:, whole:])).sum(axis=1)
    return cells


def _without_lines(cells: Floats) -> tuple[Floats, Floats]:
    """Return the power in spectral lines, and the spectrum without them. Aliasing can put hum at any frequency."""
    flanks = _neighbours(cells, _LINE_REACH)
    del flanks[_LINE_REACH - 1 : _LINE_REACH + 2]
    lines = cells > _LINE_HEIGHT * reduce(np.maximum, flanks)
    lines[:, :_LOWEST_LINE] = False
    if not lines.any():
        return np.zeros(len(cells), np.float32), cells
    with_skirts = reduce(np.logical_or, _neighbours(lines, _LINE_REACH - 1))
    # A morphological opening shaves off narrow peaks, and leaves slopes as they are.
    troughs = reduce(np.minimum, _neighbours(cells, _LINE_REACH, np.inf))
    floor = reduce(np.maximum, _neighbours(troughs, _LINE_REACH))
    return (cells * lines).sum(axis=1), np.where(with_skirts, floor, cells)


def _neighbours(cells: np.ndarray, reach: int, beyond: float = 0) -> list[np.ndarray]:
    """Return the cells shifted by each offset from -reach to reach, padded with `beyond`."""
    margin = np.full((len(cells), reach), beyond, cells.dtype)
    padded = np.hstack([margin, cells, margin])
    return [padded[:, at : at + cells.shape[1]] for at in range(2 * reach + 1)]


def _brain_band(bins: NDArray[np.complexfloating], cell_gains: Floats) -> Floats:
    """Return the epochs at `_RATE`, filtered to about 1 to 24 Hz: above sweat artefacts, and below most muscle."""
    length = EPOCH_SECONDS * _RATE
    kept = min(length // 2, cell_gains.shape[1] * _BINS_A_CELL)
    hertz = np.arange(kept, dtype=np.float32) / EPOCH_SECONDS
    band = np.clip((hertz - 0.5) / 0.7, 0, 1) * np.clip((28 - hertz) / 8, 0, 1)
    gains = np.repeat(cell_gains[:, : length // 2 // _BINS_A_CELL], _BINS_A_CELL, axis=1)[:, :kept] * band
    return np.fft.irfft(bins[:, :kept] * gains, length, norm="ortho")


def _difference(values: Floats) -> Floats:
    change = np.zeros_like(values)
    np.subtract(values[:, 1:], values[:, :-1], out=change[:, 1:])
    return change


def _peak_places(values: Floats) -> NDArray[np.intp]:
    """Return the position of each block's maximum, as an index into the flattened epochs."""
    places = values.reshape(-1, _BLOCK).argmax(axis=1) + np.arange(0, values.size, _BLOCK)
    return places.reshape(len(values), -1)


def _block_peaks(values: Floats) -> Floats:
    return values.take(_peak_places(values))


def _isolation(size: Floats, surroundings: NDArray[np.integer]) -> Floats:
    """Return how far an epoch's tallest peak exceeds both its usual peaks and its own surroundings.

    A pop exceeds both, whereas a movement also raises its surroundings.
    """
    places = _peak_places(size)
    ranked = np.take_along_axis(places, np.argsort(size.take(places), axis=1), axis=1)
    usual, tallest = size.take(ranked[:, [ranked.shape[1] // 3]]), ranked[:, -_POPS_TRIED:]
    around = np.sort(size.take(tallest[..., None] + surroundings, mode="clip"), axis=2)
    # In Gaussian noise a block's peak is 2.4 times the upper quartile.
    nearby = 2.4 * around[..., 3 * len(surroundings) // 4]
    return (size.take(tallest) / (np.maximum(usual, nearby) + _TINY)).max(axis=1)


def _repeated_share(wave: Floats, slope: Floats) -> Floats:
    """Return the share of each epoch's beats that one shape explains. A beat is each block's steepest slope.

    Medians keep ectopic beats from hiding the normal ones.
    """
    rising, falling = _peak_places(slope), _peak_places(-slope)
    rises_faster = slope.take(rising).sum(axis=1) > -slope.take(falling).sum(axis=1)
    beats = wave.take(np.where(rises_faster[:, None], rising, falling)[..., None] + _AROUND_A_BEAT, mode="clip")
    beats = _unit_length(beats - beats.mean(axis=2, keepdims=True))
    middle = beats.shape[1] // 2
    shape = np.sort(beats, axis=1)[:, middle]
    # The shape's derivative makes up for beats that fall between two samples.
    basis = _unit_length(np.stack([shape, np.gradient(shape, axis=1)], axis=1))
    explained = np.square(beats @ basis.swapaxes(1, 2)).sum(axis=2)
    return np.sort(explained, axis=1)[:, middle]


def _unit_length(vectors: Floats) -> Floats:
    return vectors / np.sqrt(np.einsum("...i,...i", vectors, vectors) + _TINY)[..., None]
