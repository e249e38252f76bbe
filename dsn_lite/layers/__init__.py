"""Keras layers that papers share. Importing this package does not load Keras; importing its modules does."""
