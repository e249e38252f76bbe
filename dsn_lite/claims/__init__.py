"""Comparing each published number with ours: the evidence, the verdict and a note."""
