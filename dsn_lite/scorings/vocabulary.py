"""The words and layouts in `vocabulary.toml` and `layouts.toml`, read and compiled on first use."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from dsn_lite._util.text import plain_name

_OWN = {"value": r"(?P<value>\d{1,9}(?:[.,]\d{1,9})?)", "unit": "{seconds}|{minutes}|ms|msec|h|hours"}


def layouts(kind: str) -> list[dict[str, Any]]:
    return list(_load("layouts")[kind])


def patterns(section: str, key: str) -> list[re.Pattern[str]]:
    return [pattern(template) for template in _load("vocabulary")[section][key]]


def keys(section: str) -> list[str]:
    return list(_load("vocabulary")[section])


@cache
def pattern(template: str) -> re.Pattern[str]:
    """Compile a regular expression in which `{key}` stands for that key's words in every language."""
    return re.compile(_expand(template))


def squeezed(text: str) -> str:
    return plain_name(text).replace(" ", "")


def unit_seconds(word: str) -> float | None:
    """Return the length in seconds of a unit such as `min`, or None if the word is not a unit of time."""
    units = {"{seconds}": 1.0, "{minutes}": 60.0, "ms|msec": 1e-3, "h|hours": 3600.0}
    return next((seconds for names, seconds in units.items() if pattern(names).fullmatch(word)), None)


def _expand(template: str) -> str:
    return re.sub(r"\{([A-Za-z]\w*)\}", lambda key: f"(?:{_expand(_words(key[1]))})", template)


def _words(key: str) -> str:
    vocabulary = _load("vocabulary")
    if shared := (_OWN | vocabulary["labels"]).get(key):
        return str(shared)
    return "|".join("".join(words[key].split()) for words in vocabulary["words"].values() if key in words)


@cache
def _load(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))
