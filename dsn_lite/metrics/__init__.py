"""Measures on stages and probabilities. Plain NumPy, so they serve any model."""
