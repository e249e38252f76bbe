"""Checking the numbers of DeepSleepNet-Lite. `tables.py` declares them; `published/` holds them as printed."""

from pathlib import Path

from dsn_lite.claims.printed import Published

PUBLISHED = Published(Path(__file__).parent)
