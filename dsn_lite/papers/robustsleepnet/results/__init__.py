"""Checking the numbers of RobustSleepNet. `tables.py` declares them; `published/` holds them as printed."""
