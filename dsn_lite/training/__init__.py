"""One training: its recipe, the epoch cache, batches, the fit loop, and the run that it stores."""
