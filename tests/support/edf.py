"""An EDF writer that will write any fault."""

from dataclasses import dataclass, field

import numpy as np

FIELDS = {"label": 16, "transducer": 80, "unit": 8, "low": 8, "high": 8, "digital_low": 8, "digital_high": 8}
FIELDS |= {"prefiltering": 80, "samples": 8, "reserved": 32}


@dataclass
class Lead:
    """Values are stored in steps of 0.1 of the unit. `header` overrides what the fields say."""

    label: str | bytes
    values: np.ndarray
    rate: float = 100
    header: dict = field(default_factory=dict)


def noise(seconds, rate=100, seed=0):
    """Under a rhythm that changes every 30 s: staging takes plain noise for a failed lead."""
    random, time = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate
    white = random.normal(0, 21.2, len(time))
    hertz = random.uniform(2, 16, int(seconds) // 30 + 1)[(time // 30).astype(int)]
    phases = random.uniform(0, 2 * np.pi, int(seconds) + 1)[time.astype(int)]
    return np.round(white + 30 * np.sin(2 * np.pi * hertz * time + phases), 1)


def pad(value, width):
    raw = value if isinstance(value, bytes) else str(value).encode()
    assert len(raw) <= width, raw
    return raw.ljust(width)


def tal(onset, duration=None, text=""):
    timing = f"{onset:+.10g}" + (f"\x15{duration:.10g}" if duration is not None else "")
    return timing.encode() + b"\x14" + (text if isinstance(text, bytes) else text.encode()) + b"\x14\0"


def write_edf(path, leads, *, seconds=1, onsets=None, annotations=(), bdf=False, **header):
    """`onsets` stamps the data records; with it or `annotations`, the file is EDF+."""
    width = 3 if bdf else 2
    blocks, described = [], []
    for lead in leads:
        samples = round(lead.rate * seconds)
        digital = np.clip(np.round(lead.values * 10), -32000, 32000).astype("<i4").reshape(-1, samples)
        blocks.append(digital.view(np.uint8).reshape(len(digital), samples, 4)[..., :width].reshape(len(digital), -1))
        limits = {"low": "-3200.0", "high": "3200.0", "digital_low": -32000, "digital_high": 32000}
        described.append({"label": lead.label, "unit": "uV", "samples": samples} | limits | lead.header)
    records = len(blocks[0]) if blocks else 1
    plus = onsets is not None or len(annotations) > 0
    if plus:
        rows = [tal(onset) for onset in (np.arange(records) * seconds if onsets is None else onsets)]
        rows[0] += b"".join(tal(*annotation) for annotation in annotations)
        size = 6 * (max(map(len, rows)) // 6 + 1)
        blocks.append(np.array([np.frombuffer(row.ljust(size, b"\0"), np.uint8) for row in rows]))
        limits = {"low": -1, "high": 1, "digital_low": -32768, "digital_high": 32767}
        described.append({"label": f"{'BDF' if bdf else 'EDF'} Annotations", "samples": size // width} | limits)
    general = {
        "version": (b"\xffBIOSEMI" if bdf else "0", 8),
        "patient": ("X X X X", 80),
        "recording": ("Startdate 02-MAR-2021 X X X", 80),
        "date": ("02.03.21", 8),
        "time": ("23.00.00", 8),
        "size": (256 * (1 + len(described)), 8),
        "reserved": ("EDF+C" if plus else "", 44),
        "records": (records, 8),
        "record_seconds": (seconds if leads else 0, 8),
        "signals": (len(described), 4),
    }
    assert set(header) <= set(general)
    raw = b"".join(pad(header.get(name, value), size) for name, (value, size) in general.items())
    raw += b"".join(pad(one.get(name, ""), size) for name, size in FIELDS.items() for one in described)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(raw + np.concatenate(blocks, axis=1).tobytes())
    return path


def write_labelled(path, labels, seconds=60, seconds_per_record=1, **header):
    """Noise under each label; a label may come with its rate."""
    pairs = [label if isinstance(label, tuple) else (label, 100) for label in labels]
    return write_edf(
        path,
        [Lead(label, noise(seconds, rate, seed), rate) for seed, (label, rate) in enumerate(pairs)],
        seconds=seconds_per_record,
        **header,
    )
