"""Seeded nights from made-up sleep labs, for demos and tests. Nothing here is real sleep."""
