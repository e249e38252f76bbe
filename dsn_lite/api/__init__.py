"""The public functions that draw on every layer, each in the file of its name."""
