"""Checking the numbers of the paper. `tables.py` declares them; `published/` holds them as printed."""
