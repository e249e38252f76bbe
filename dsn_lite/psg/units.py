"""Voltage units as devices spell them."""

import re

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "mikro": 1.0, "mc": 1.0, "n": 1e-3, "nano": 1e-3}
# Micro in Latin-1, UTF-8 (both code points), code page 437, Shift JIS, and lost in a conversion.
_MICRO = re.compile(rb"^(\xb5|\xc2\xb5|\xce\xbc|\xce\x9c|\xe6|\x83\xca|\xef\xbf\xbd|\?)")


def microvolts_per(unit: bytes) -> float | None:
    """How many µV the unit is, or None if it is not a known voltage. `MV` is millivolts."""
    text = _MICRO.sub(b"u", unit.strip(b" \0[]()")).decode("latin-1").lower().replace(" ", "")
    spelled = re.fullmatch(r"([a-z]*?)v(olts?)?", text)
    return _PREFIXES.get(spelled[1]) if spelled else None
