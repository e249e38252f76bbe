"""A staged night's record of format 1, which version 0.3 kept in a hidden file."""

from pathlib import Path
from typing import Any


def hidden_path(folder: Path, name: str) -> Path:
    return folder / f".{name}.night.json"


def upgraded(record: dict[str, Any]) -> dict[str, Any]:
    """Return the keys of format 2. The checksum of the whole recording stands in for its fingerprint.

    Format 1 named only the model of the last staging.
    """
    stagings = [
        {"fingerprint": staging["content"], "epochs": staging["epochs"], "signature": staging["signature"]}
        for staging in record["stagings"]
    ]
    stagings[-1] |= {key: record.pop(key) for key in ("model", "model_version", "expected_agreement", "unfamiliar")}
    last = record["stagings"][-1]
    of_outputs = {key: last[key] for key in ("content", "settings", "digests")}
    return record | of_outputs | {"fingerprints": [last["content"]], "stagings": stagings}
