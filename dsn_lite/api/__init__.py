"""The public functions that draw on every layer, such as `train` and `evaluate`, and the helpers that they share."""
