"""Checking the numbers of Alvarez-Estevez and Rijsman. `tables.py` declares them; `published/` holds them as printed."""
