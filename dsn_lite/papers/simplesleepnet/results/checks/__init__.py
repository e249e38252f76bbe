"""Our numbers without training, one module for each source."""
