"""What a failing lead records. Each has a standard deviation, or for transients a height, of about 1."""

import numpy as np

POP_SHAPES = {
    "decay": lambda t: np.exp(-t / 0.3),
    "slow decay": lambda t: np.exp(-t / 1.5),
    "spike": lambda t: np.exp(-t / 0.02),
    "square": lambda t: 1.0 * (t < 0.5),
    "ringing": lambda t: np.exp(-t / 0.15) * np.cos(2 * np.pi * 4 * t),
    "rounded": lambda t: np.exp(-0.5 * ((t - 0.2) / 0.05) ** 2),
}
# Each wave's height, its time from the R peak and its width, in seconds.
HEART_SHAPES = {
    "normal": ((0.12, -0.17, 0.025), (-0.12, -0.03, 0.01), (1, 0, 0.012), (-0.25, 0.03, 0.012), (0.3, 0.25, 0.045)),
    "wide": ((-1, 0, 0.035), (0.3, 0.08, 0.025), (0.45, 0.28, 0.06)),
    "tall T": ((0.1, -0.16, 0.03), (1, 0, 0.015), (-0.6, 0.035, 0.015), (0.7, 0.24, 0.055)),
}


def hum(length, rate, mains=50, harmonics=0.0, floor=0.02, seed=0):
    """Sampled without a filter, so it is aliased. Its frequency and strength wander, as the grid's do."""
    time = np.arange(length) / rate
    phase = 2 * np.pi * mains * time + 8 * np.sin(time / 40) + 1
    wave = np.sin(phase) + harmonics * (np.sin(2 * phase) / 2 + np.sin(3 * phase))
    return np.sqrt(2) * wave * (1 + 0.2 * np.sin(time / 17)) + floor * amplifier_noise(length, rate, seed=seed)


def amplifier_noise(length, rate, exponent=0, low_pass=np.inf, seed=0):
    """Power falls as frequency to the `exponent`, behind an amplifier's filters."""
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    gain = np.maximum(frequencies, 0.2) ** (-exponent / 2) / np.sqrt(1 + (frequencies / low_pass) ** 4)
    values = np.fft.irfft(gain * np.fft.rfft(np.random.default_rng(seed).standard_normal(length)), length)
    return values / values.std()


def pops(length, rate, shape="decay", per_epoch=3, seed=0):
    random = np.random.default_rng(seed)
    starts = random.integers(0, length, round(per_epoch * length / rate / 30))
    heights = random.choice((-1, 1), len(starts)) * random.uniform(0.6, 1.4, len(starts))
    return _placed(length, starts, heights, POP_SHAPES[shape](np.arange(8 * rate) / rate))


def heart(length, rate, per_minute=65, shape="normal", irregularity=0.04, seed=0):
    random = np.random.default_rng(seed)
    intervals = 60 / per_minute * random.lognormal(0, irregularity, round(1.2 * per_minute * length / rate / 60) + 2)
    starts = (np.cumsum(intervals) * rate).astype(int)
    time = np.arange(rate) / rate - 0.3
    beat = sum(height * np.exp(-0.5 * ((time - at) / width) ** 2) for height, at, width in HEART_SHAPES[shape])
    return _placed(length, starts, random.normal(1, 0.05, len(starts)), beat)


def sweat(length, rate, seed=0):
    return amplifier_noise(length, rate, exponent=2, low_pass=0.25, seed=seed)


def drift(length, rate, band=(0.02, 0.15), floor=0.02, seed=0):
    """An electrode that has come loose wanders slowly, and shows only the amplifier's white noise beside that."""
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    in_band = (band[0] <= frequencies) & (frequencies <= band[1])
    wave = np.fft.irfft(in_band * np.fft.rfft(np.random.default_rng(seed + 1).standard_normal(length)), length)
    return wave / wave.std() + floor * amplifier_noise(length, rate, seed=seed)


def _placed(length, starts, heights, shape):
    places = starts[:, None] + np.arange(len(shape))
    return np.bincount(places.ravel(), np.outer(heights, shape).ravel(), length)[:length]


def repeated(length, rate, seconds=4, seed=0):
    """A buffer that is sent again and again. What it holds has the spectrum and the bursts of EEG."""
    return np.resize(_lifelike(round(seconds * rate), rate, seed), length)


def stuttering(length, rate, seconds=1, seed=0):
    """Each packet arrives twice."""
    size = round(seconds * rate)
    packets = _lifelike((length // size + 1) * size, rate, seed).reshape(-1, size)
    return np.repeat(packets, 2, axis=0).ravel()[:length]


def dropouts(length, rate, share=0.4, seconds=0.1, seed=0):
    """Runs of samples are lost, and zeros stand for them."""
    return with_losses(_lifelike(length, rate, seed), rate, share, seconds, seed=seed)


def with_losses(values, rate, share, seconds, fill=0.0, seed=0):
    """Blocks of the samples are replaced by `fill`, or if that is None by the last sample that arrived."""
    run = max(1, round(seconds * rate))
    kept = np.repeat(np.random.default_rng(seed).random(len(values) // run + 1) > share, run)[: len(values)]
    if fill is None:
        return values[np.maximum.accumulate(kept * np.arange(len(values)))]
    return np.where(kept, values, fill)


def snoring(length, rate, per_minute=14, seed=0):
    breaths = np.maximum(np.sin(2 * np.pi * per_minute / 60 * np.arange(length) / rate), 0) ** 2
    loudness = np.exp(sweat(length, rate, seed + 1) / 2)
    return (3 * breaths * loudness + 0.05) * amplifier_noise(length, rate, exponent=1, seed=seed)


def square_wave(length, rate, hertz=1.0, seed=0):
    wave = np.sign(np.sin(2 * np.pi * hertz * np.arange(length) / rate + 0.1))
    return wave + 0.01 * amplifier_noise(length, rate, seed=seed)


def _lifelike(length, rate, seed):
    loudness = np.exp(amplifier_noise(length, rate, low_pass=0.3, seed=seed + 1) / 4)
    return loudness * amplifier_noise(length, rate, exponent=1.5, low_pass=30, seed=seed)
