"""Checking the numbers of SimpleSleepNet. `tables.py` declares them; `published/` holds them as printed."""
