"""What an older folder says of a staged night: the hidden record of format 1, and what only the reports tell."""

import html
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

_WARNING = re.compile(rb'<b class="alert">Warning:</b> (.*?)</p>')


def hidden_path(folder: Path, name: str) -> Path:
    return folder / f".{name}.night.json"


def upgraded(record: dict[str, Any]) -> dict[str, Any]:
    """Convert a record of format 1 to format 2. The checksum of the whole recording serves as its fingerprint.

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


def first_name_of(name: str, source_of: Callable[[str], str | None]) -> str | None:
    """Return `n` for `n_2` if both reports are of one recording. Beside edited outputs, 0.2 staged a night so again."""
    first, _, number = name.rpartition("_")
    return first if number.isdigit() and source_of(first) == source_of(name) else None


def warnings_in_report(report: Path) -> dict[str, str] | None:
    """Return the warnings that a night's report shows, each without a topic, or None if it cannot be read."""
    try:
        texts = _WARNING.findall(report.read_bytes())
    except OSError:
        return None
    return {html.unescape(text.decode(errors="replace")): "" for text in texts}
