"""A published number against ours: evidence, verdict and note."""
