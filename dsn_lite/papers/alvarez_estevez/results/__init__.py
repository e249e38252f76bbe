"""Checking the numbers of the paper. `tables.py` declares them; `published/` holds them as printed."""

from pathlib import Path

from dsn_lite.claims.printed import Published

PUBLISHED = Published(Path(__file__).parent)
