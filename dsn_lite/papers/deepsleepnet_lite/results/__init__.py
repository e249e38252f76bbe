"""Checking the numbers of DeepSleepNet-Lite. `tables.py` declares them; `published/` holds them as printed."""
